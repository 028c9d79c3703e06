import { subscribe } from 'node:diagnostics_channel';
import { type Usage, USAGE_CHANNEL } from '../../kernels/remote/protocol.js';

/** Hears the memory that a device's own process reports after each call. */
export function onUsage(listener: (usage: Usage) => void): void {
  subscribe(USAGE_CHANNEL, (message) => listener(message as Usage));
}
