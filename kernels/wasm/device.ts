import type { Device, DeviceOptions } from '../device.js';
import { processorName } from '../processor.js';
import { inPieces } from '../routine/pieces.js';
import { inputLength } from '../routine/routine.js';
import { wasmKernel } from './kernel.js';
import { hasRelaxedSimd } from './relaxed.js';
import { wasmRunner } from './runner.js';

const DEFAULT_BUDGET = 64 * 2 ** 20;

/** WebAssembly SIMD in float32, on the calling thread. Each worker opens its own. */
export function wasmDevice({ memoryBudget = DEFAULT_BUDGET }: DeviceOptions = {}): Device {
  return {
    info: { name: 'cpu', hardware: processorName(), gpu: false, precision: 'float32' },
    compile: async (likelihood) => wasmKernel(likelihood, hasRelaxedSimd()),
    // Only the inputs are held for more than four lanes, and their room may be twice what they need.
    compileRoutine: async (routine, likelihood) =>
      inPieces(
        routine,
        wasmRunner(routine, likelihood),
        () => memoryBudget / (8 * inputLength(routine)),
      ),
    dispose() {},
  };
}
