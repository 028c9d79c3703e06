/** The native binding, in the device's own process. */
import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { type Device, DeviceUnavailableError } from '../device.js';
import { processorName } from '../processor.js';
import type { Meter } from '../remote/protocol.js';
import { eagerRunner, type Tf } from '../tensor/eager.js';
import {
  firstLine,
  isOutOfMemory,
  tensorDevice,
  type TileRunner,
  type Tuning,
} from '../tensor/kernel.js';
import type { Chunks } from '../tiling/chunks.js';
import type { TiledOptions } from '../tiling/memory.js';
import { computesRightly } from '../tiling/probe.js';
import type { NativeName } from './device.js';
import { type Binding, fusedRunner } from './fused.js';

const TUNING = {
  cpu: { trialsAtOnce: 2 ** 16, lanes: 2 ** 12, ladder: 8 },
  gpu: { trialsAtOnce: 2 ** 22, lanes: 2 ** 17, ladder: 16 },
};

function loadPeer(peer: string): { tf: Tf; binding: Binding } {
  const load = createRequire(__filename);
  // The package calls these two, which Node 23 removed.
  Object.assign(load('node:util'), {
    isArray: Array.isArray,
    isNullOrUndefined: (value: unknown) => value === null || value === undefined,
  });
  try {
    const tf = load(peer);
    return { tf, binding: tf.backend().binding };
  } catch (error) {
    throw new DeviceUnavailableError(
      `TensorFlow's native binding in ${peer} does not load (${firstLine(error)}). ` +
        'Install it again with: is2 setup tensorflow',
    );
  }
}

function gpuName(): string {
  const id = process.env.CUDA_VISIBLE_DEVICES;
  try {
    const query = [`--id=${id}`, '--query-gpu=name', '--format=csv,noheader'];
    return execFileSync('nvidia-smi', query, { encoding: 'utf8', timeout: 10_000 }).trim();
  } catch {
    return `CUDA GPU ${id}`;
  }
}

function metered(runner: TileRunner, meter: Meter): TileRunner {
  return {
    run(feeds) {
      const start = performance.now();
      try {
        const results = runner.run(feeds);
        meter.roundTrips++;
        for (const { values } of Object.values(feeds)) meter.bytesSent += values.byteLength;
        for (const values of results) meter.bytesRead += values.byteLength;
        return results;
      } catch (error) {
        if (isOutOfMemory(error)) meter.retries++;
        throw error;
      } finally {
        meter.deviceSeconds += (performance.now() - start) / 1000;
      }
    },
    dispose: () => runner.dispose(),
  };
}

/** Turns to `plain` for good if XLA cannot compile a program. Lack of memory is for the tiling. */
function withFallback(fused: TileRunner, plain: () => TileRunner, meter: Meter): TileRunner {
  let runner = fused;
  return {
    run(feeds) {
      try {
        return runner.run(feeds);
      } catch (error) {
        if (runner !== fused || isOutOfMemory(error)) throw error;
        meter.warnings.push(`XLA failed on this model, which runs op by op: ${firstLine(error)}`);
        fused.dispose();
        runner = plain();
        return runner.run(feeds);
      }
    },
    dispose: () => runner.dispose(),
  };
}

export async function serve(
  meter: Meter,
  peer: string,
  name: NativeName,
  options: TiledOptions,
): Promise<Device> {
  const { tf, binding } = loadPeer(peer);
  const gpu = binding.isUsingGpuDevice();
  if (!gpu && (name === 'cuda' || options.gpu)) {
    throw new DeviceUnavailableError(
      `TensorFlow ${binding.TF_Version} finds no GPU${options.gpu ? ` ${options.gpu}` : ''}. It needs ` +
        'an NVIDIA driver (see nvidia-smi) and a library built for CUDA: is2 setup tensorflow --library cuda',
    );
  }
  const tuning = TUNING[gpu ? 'gpu' : 'cpu'];
  const placement = `/device:${gpu ? 'GPU' : 'CPU'}:0`;
  const open = (how: string, build: (chunks: Chunks) => TileRunner, tuning: Tuning): Device => {
    const hardware = `${gpu ? gpuName() : processorName()} (TensorFlow ${binding.TF_Version}, ${how})`;
    const info = { name, hardware, gpu, precision: 'float32' } as const;
    return tensorDevice(
      info,
      (chunks) => metered(build(chunks), meter),
      tuning,
      options.memoryBudget,
    );
  };
  const fused = (fallBack: boolean): Device =>
    open(
      'XLA',
      (chunks) => {
        const graph = fusedRunner(binding, chunks, placement);
        return fallBack ? withFallback(graph, () => eagerRunner(tf, chunks), meter) : graph;
      },
      tuning,
    );

  if (options.fuse !== false) {
    const fault = await computesRightly(fused(false)).then(
      (right) => (right ? undefined : 'it gave a wrong result'),
      firstLine,
    );
    if (!fault) return fused(true);
    meter.warnings.push(`XLA does not work here, so TensorFlow runs op by op: ${fault}`);
  }
  const plain = open('op by op', (chunks) => eagerRunner(tf, chunks), {
    ...tuning,
    ladder: undefined,
  });
  // With a GPU, the binding copies every float32 tensor to it, and TensorFlow prefers its kernels.
  const fault = await computesRightly(plain).then((right) => !right && 'a wrong result', firstLine);
  if (!fault) return plain;
  throw new DeviceUnavailableError(
    `TensorFlow fails a small test on ${plain.info.hardware}: ${fault}. Use --device cpu.`,
  );
}
