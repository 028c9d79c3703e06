import { rmSync } from 'node:fs';
import { type DeviceInfo, DeviceUnavailableError } from '../../../kernels/device.js';
import { openDevice } from '../../../kernels/open.js';
import { racesFolder, type Stack, stackDirectory } from '../../../kernels/peers.js';
import { InputError } from '../../errors.js';
import { installTensorflow } from './tensorflow.js';
import { installWebgpu } from './webgpu.js';

export interface SetupOptions {
  /**
   * For `tensorflow`: `cuda` (the default) or `cpu` for conda-forge's libtensorflow, `stock` for the
   * package's own build for CUDA 11, or a folder with a libtensorflow's `lib` and `include`.
   */
  library?: string;
  /** For `webgpu`: also installs a software adapter, to test on a machine without a GPU. */
  software?: boolean;
}

/** Installs a GPU stack in this user's data folder, then opens it and says what it runs on. */
export async function setUp(stack: Stack, options: SetupOptions = {}): Promise<DeviceInfo> {
  const { library = 'cuda', software = false } = options;
  if (stack === 'webgpu' ? options.library !== undefined : software) {
    throw new InputError('--library goes with tensorflow, and --software with webgpu.');
  }
  if (stack === 'webgpu') installWebgpu(stackDirectory(stack), { software });
  else installTensorflow(library);
  rmSync(racesFolder(stack), { recursive: true, force: true });
  // The tensorflow device would settle for the CPU, and so hide a library that finds no GPU.
  const forGpu = stack === 'tensorflow' && (library === 'cuda' || library === 'stock');
  const device = await openDevice(forGpu ? 'cuda' : stack).catch((error: Error) => {
    throw new DeviceUnavailableError(
      `${stack} is installed in ${stackDirectory(stack)}, but does not run here. If the GPU is ` +
        `in another machine, run is2 devices there.\n${error.message}`,
    );
  });
  device.dispose();
  return device.info;
}
