/** The native binding, in the device's own process. */
import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { type Device, DeviceUnavailableError } from '../device.js';
import { processorName } from '../processor.js';
import type { Meter } from '../remote/protocol.js';
import { eagerRunner, type Tf } from '../tensor/eager.js';
import { firstLine, isOutOfMemory, type Runner, tensorEngine } from '../tensor/engine.js';
import { tiledDevice, type TiledProgram } from '../tiling/device.js';
import type { Engine, TiledOptions } from '../tiling/engine.js';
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

function metered(runner: Runner, meter: Meter): Runner {
  return {
    run(result, feeds) {
      const start = performance.now();
      try {
        return runner.run(result, feeds);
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
function withFallback(fused: Runner, plain: () => Runner, meter: Meter): Runner {
  let runner = fused;
  return {
    run(result, feeds) {
      try {
        return runner.run(result, feeds);
      } catch (error) {
        if (runner !== fused || isOutOfMemory(error)) throw error;
        meter.warnings.push(`XLA failed on this model, which runs op by op: ${firstLine(error)}`);
        fused.dispose();
        runner = plain();
        return runner.run(result, feeds);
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
  const { ladder, ...tuning } = TUNING[gpu ? 'gpu' : 'cpu'];
  const placement = `/device:${gpu ? 'GPU' : 'CPU'}:0`;
  const open = (how: string, build: (program: TiledProgram) => Engine): Device => {
    const hardware = `${gpu ? gpuName() : processorName()} (TensorFlow ${binding.TF_Version}, ${how})`;
    const info = { name, hardware, gpu, precision: 'float32' } as const;
    return tiledDevice({ info, build, slots: 1 }, options.memoryBudget);
  };
  const fused = (fallBack: boolean): Device =>
    open('XLA', (program) => {
      const graph = fusedRunner(binding, program, placement);
      const runner = fallBack ? withFallback(graph, () => eagerRunner(tf, program), meter) : graph;
      return tensorEngine(program, metered(runner, meter), { ...tuning, ladder });
    });

  if (options.fuse !== false) {
    const fault = await computesRightly(fused(false)).then(
      (right) => (right ? undefined : 'it gave a wrong result'),
      firstLine,
    );
    if (!fault) return fused(true);
    meter.warnings.push(`XLA does not work here, so TensorFlow runs op by op: ${fault}`);
  }
  const plain = open('op by op', (program) =>
    tensorEngine(program, metered(eagerRunner(tf, program), meter), tuning),
  );
  // With a GPU, the binding copies every float32 tensor to it, and TensorFlow prefers its kernels.
  const fault = await computesRightly(plain).then((right) => !right && 'a wrong result', firstLine);
  if (!fault) return plain;
  throw new DeviceUnavailableError(
    `TensorFlow fails a small test on ${plain.info.hardware}: ${fault}. Use --device cpu.`,
  );
}
