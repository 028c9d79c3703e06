import { join } from 'node:path';
import { stackLayout } from '../../../kernels/peers.js';
import { GLIBC, LOADER, needsGlibc } from '../../../kernels/webgpu/requirements.js';
import {
  condaInstall,
  CONDAS,
  CXX_RUNTIME,
  findProgram,
  installPeer,
  linkLibraries,
  needProgram,
} from './install.js';

/** The parts of glibc that Node, Dawn and the drivers link to. They must be of one version. */
const GLIBC_FILES = [
  ...[LOADER, 'libc.so.6', 'libm.so.6', 'libdl.so.2'],
  ...['libpthread.so.0', 'librt.so.1', 'libutil.so.1'],
];

export interface WebgpuParts {
  /** Adds a software adapter. */
  software?: boolean;
  /** Adds all that any Linux for x64 could lack, whether or not this one does. */
  portable?: boolean;
}

/** On Linux, and where there is a conda, this adds a Vulkan loader and a recent C++ runtime. */
export function installWebgpu(folder: string, { software, portable }: WebgpuParts): void {
  const conda =
    software || portable
      ? needProgram(CONDAS, software ? '--software' : 'A bundle')
      : findProgram(CONDAS);
  // Its install script only lets macOS load the library.
  installPeer('webgpu', folder, process.platform === 'darwin');
  if (!conda) return;
  const layout = stackLayout('webgpu', folder);
  if (software) condaInstall(conda, layout.software, ['mesa-lavapipe']);
  if (process.platform !== 'linux') return;
  const glibc = process.arch === 'x64' && (portable || needsGlibc());
  const packages = [
    'libvulkan-loader',
    'libstdcxx',
    ...(glibc ? [`sysroot_linux-64=${GLIBC}`] : []),
  ];
  condaInstall(conda, layout.library, packages);
  linkLibraries(join(layout.library, 'lib'), ['libvulkan.so.1', ...CXX_RUNTIME], layout.runtime);
  const sysroot = join(layout.library, 'x86_64-conda-linux-gnu', 'sysroot', 'lib64');
  linkLibraries(sysroot, GLIBC_FILES, layout.glibc);
}
