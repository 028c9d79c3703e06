import type { Device } from '../device.js';
import { wasmRunner } from '../wasm/runner.js';
import { hostedRunner } from './hosted.js';
import type { Routine, Runner, SubjectLikelihood } from './routine.js';

/** On the device if it runs routines, and otherwise on this thread's WebAssembly. */
export async function openRoutine(
  device: Device,
  routine: Routine,
  likelihood?: SubjectLikelihood,
): Promise<Runner> {
  const runner = await device.compileRoutine?.(routine, likelihood);
  if (runner) return runner;
  if (typeof likelihood === 'object') return hostedRunner(device, routine, likelihood);
  return wasmRunner(routine, likelihood);
}
