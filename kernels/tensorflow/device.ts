import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Device, DeviceUnavailableError } from '../device.js';
import { findPeer, findStack, withRuntime } from '../peers.js';
import { remoteDevice } from '../remote/open.js';
import type { TiledOptions } from '../tiling/memory.js';

export type NativeName = 'tensorflow' | 'cuda';

/** By default XLA's min and max drop a NaN, which would hide a fault in a density. */
const KEEP_NAN = '--xla_cpu_enable_fast_min_max=false --xla_gpu_enable_fast_min_max=false';

/** The one GPU that TensorFlow is shown. The index counts within those that a scheduler allotted. */
export function visibleGpu(index: number | undefined, allotted: string | undefined): string {
  if (allotted === undefined) return String(index ?? 0);
  const gpus = allotted.split(',').filter(Boolean);
  if (index !== undefined && index >= gpus.length) {
    throw new DeviceUnavailableError(
      `There is no GPU ${index}: CUDA_VISIBLE_DEVICES allows ${gpus.length}, counted from 0.`,
    );
  }
  return gpus[index ?? 0] ?? '';
}

export function environment(gpu: number | undefined): NodeJS.ProcessEnv {
  const { env } = process;
  const result: NodeJS.ProcessEnv = {
    // Its reasons for finding no GPU are logged at the lowest level.
    TF_CPP_MIN_LOG_LEVEL: '0',
    TF_FORCE_GPU_ALLOW_GROWTH: 'true',
    CUDA_DEVICE_ORDER: 'PCI_BUS_ID',
    ...env,
    CUDA_VISIBLE_DEVICES: visibleGpu(gpu, env.CUDA_VISIBLE_DEVICES),
    // Should XLA turn a sum into a matrix product, recent cards would take it with 10 bits of
    // precision. XLA's own product ignores the variable, and is turned off.
    NVIDIA_TF32_OVERRIDE: '0',
    XLA_FLAGS: `${KEEP_NAN} --xla_gpu_enable_triton_gemm=false ${env.XLA_FLAGS ?? ''}`,
  };
  const library = findStack('tensorflow')?.library;
  if (library && existsSync(join(library, 'nvvm'))) {
    result.XLA_FLAGS = `--xla_gpu_cuda_data_dir="${library}" ${result.XLA_FLAGS}`;
  }
  return withRuntime('tensorflow', result);
}

/** TensorFlow's native binding: on whatever it finds, or as `cuda` only on a GPU. */
export async function nativeDevice(name: NativeName, options: TiledOptions = {}): Promise<Device> {
  const peer = findPeer('tensorflow');
  if (!peer) {
    throw new DeviceUnavailableError(
      `The ${name} device needs TensorFlow's native binding. Install it with: is2 setup tensorflow`,
    );
  }
  const served = { module: join(__dirname, 'serve.js'), args: [peer, name, options] };
  return remoteDevice(name, { ...options, ...served, env: environment(options.gpu) });
}
