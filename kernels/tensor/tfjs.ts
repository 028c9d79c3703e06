import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-wasm';
import { type Device, DeviceUnavailableError } from '../device.js';
import { processorName } from '../processor.js';
import type { TiledOptions } from '../tiling/memory.js';
import { withSmallCallsOnCpu } from '../tiling/small-calls.js';
import { eagerRunner } from './eager.js';
import { tensorDevice } from './kernel.js';

const TUNING = { trialsAtOnce: 2 ** 16, lanes: 2 ** 12 };

/** Tensor operations on TensorFlow.js's WebAssembly back end, which has no native parts. */
export async function tfjsDevice(options: TiledOptions = {}): Promise<Device> {
  if (tf.getBackend() !== 'wasm' && !(await tf.setBackend('wasm'))) {
    throw new DeviceUnavailableError(
      'The WebAssembly back end of TensorFlow.js did not start. Use --device cpu.',
    );
  }
  await tf.ready();
  const device = tensorDevice(
    { name: 'tfjs', hardware: processorName(), gpu: false, precision: 'float32' },
    (chunks) => eagerRunner(tf, chunks),
    TUNING,
    options.memoryBudget,
  );
  return withSmallCallsOnCpu(device, options.leastOperations);
}
