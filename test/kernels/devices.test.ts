import { referenceDevice } from '../../kernels/reference/device.js';
import { wasmDevice } from '../../kernels/wasm/device.js';
import { wasmKernel } from '../../kernels/wasm/kernel.js';
import { conformance } from './conformance.js';
import { routineConformance } from './routines.js';

describe('reference', () => conformance('reference'));
describe('cpu', () => conformance('cpu'));
describe('cpu without relaxed SIMD', () =>
  conformance((options) => ({
    ...wasmDevice(options),
    compile: async (likelihood) => wasmKernel(likelihood, false),
  })));

describe('routines on a device that leaves them to the host', () =>
  routineConformance(() => ({ ...referenceDevice(), compileRoutine: undefined })));
