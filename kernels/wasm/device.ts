import type { Device, DeviceOptions } from '../device.js';
import { processorName } from '../processor.js';
import { wasmKernel } from './kernel.js';
import { hasRelaxedSimd } from './relaxed.js';
import { wasmRunner } from './runner.js';

const DEFAULT_BUDGET = 64 * 2 ** 20;

/** WebAssembly SIMD in float32, on the calling thread. Each worker opens its own. */
export function wasmDevice({ memoryBudget = DEFAULT_BUDGET }: DeviceOptions = {}): Device {
  return {
    info: { name: 'cpu', hardware: processorName(), gpu: false, precision: 'float32' },
    compile: async (program) => wasmKernel(program, { memoryBudget, relaxed: hasRelaxedSimd() }),
    compileRoutine: async (routine, likelihood) => wasmRunner(routine, likelihood),
    dispose() {},
  };
}
