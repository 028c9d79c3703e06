import { subscribe } from 'node:diagnostics_channel';
import { type Usage, OUTPUT_CHANNEL, USAGE_CHANNEL } from '../../kernels/remote/protocol.js';

/** Hears the memory that a device's own process reports after each call. */
export function onUsage(listener: (usage: Usage) => void): void {
  subscribe(USAGE_CHANNEL, (message) => listener(message as Usage));
}

/** Tells what those processes print. */
export function onDeviceOutput(listener: (text: string) => void): void {
  subscribe(OUTPUT_CHANNEL, (text) => listener(text as string));
}
