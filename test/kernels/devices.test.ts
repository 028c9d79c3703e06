import { wasmDevice } from '../../kernels/wasm/device.js';
import { wasmKernel } from '../../kernels/wasm/kernel.js';
import { conformance } from './conformance.js';

describe('reference', () => conformance('reference'));
describe('cpu', () => conformance('cpu'));
describe('cpu without relaxed SIMD', () =>
  conformance(({ memoryBudget = 2 ** 24 }) => ({
    ...wasmDevice(),
    compile: async (program) => wasmKernel(program, { memoryBudget, relaxed: false }),
  })));
