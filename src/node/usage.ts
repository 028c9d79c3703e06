import { deviceEvents } from '../../kernels/remote/open.js';
import type { Usage } from '../../kernels/remote/protocol.js';

/** Hears the memory that a device's own process reports after each call. */
export function onUsage(listener: (usage: Usage) => void): void {
  deviceEvents.on('usage', listener);
}

/** Tells what those processes print. */
export function onDeviceOutput(listener: (text: string) => void): void {
  deviceEvents.on('output', listener);
}
