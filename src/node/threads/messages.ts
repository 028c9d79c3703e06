import type { Job, StationSetup } from './station.js';

/** A worker keeps an input's `frozen` in a numbered slot. `value` comes only to fill the slot. */
export interface FrozenSlot {
  slot: number;
  value?: object;
}

/** A worker answers `open` and `run`, in order. */
export type Request =
  | { type: 'open'; setup: StationSetup }
  | { type: 'run'; job: Job; frozen?: FrozenSlot }
  | { type: 'close' };

export type Reply =
  { value: unknown } | { error: { name: string; message: string; stack?: string } };
