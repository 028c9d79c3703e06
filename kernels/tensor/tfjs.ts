import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-wasm';
import { type Device, DeviceUnavailableError } from '../device.js';
import { processorName } from '../processor.js';
import { tiledDevice } from '../tiling/device.js';
import type { TiledOptions } from '../tiling/engine.js';
import { withSmallCallsOnCpu } from '../tiling/small-calls.js';
import { eagerRunner } from './eager.js';
import { tensorEngine } from './engine.js';

const TUNING = { trialsAtOnce: 2 ** 16, lanes: 2 ** 12 };

/** Tensor operations on TensorFlow.js's WebAssembly back end, which has no native parts. */
export async function tfjsDevice(options: TiledOptions = {}): Promise<Device> {
  if (tf.getBackend() !== 'wasm' && !(await tf.setBackend('wasm'))) {
    throw new DeviceUnavailableError(
      'The WebAssembly back end of TensorFlow.js did not start. Use --device cpu.',
    );
  }
  await tf.ready();
  const device = tiledDevice(
    {
      info: { name: 'tfjs', hardware: processorName(), gpu: false, precision: 'float32' },
      build: (program) => tensorEngine(program, eagerRunner(tf, program), TUNING),
      slots: 1,
    },
    options.memoryBudget,
  );
  return withSmallCallsOnCpu(device, options.leastOperations);
}
