import { existsSync, readdirSync, realpathSync, symlinkSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { DeviceUnavailableError } from '../../../kernels/device.js';
import { stackDirectory, stackLayout } from '../../../kernels/peers.js';
import { InputError } from '../../errors.js';
import { makeFolder } from '../files.js';
import {
  condaInstall,
  CONDAS,
  CXX_RUNTIME,
  installPeer,
  linkLibraries,
  needProgram,
  run,
} from './install.js';

const LIBTENSORFLOW = 'libtensorflow=2.19.1';
const CUDA = '12.8';

/**
 * The CUDA build of libtensorflow does not bring these. It opens the libraries as it starts, and
 * stays on the CPU if one is missing. XLA compiles with the last.
 */
const CUDA_PACKAGES = [
  `cuda-version=${CUDA}`,
  ...['cuda-cudart', 'libcublas', 'libcufft', 'libcurand', 'libcusolver', 'libcusparse', 'cudnn'],
  ...['nccl', 'cuda-nvcc-tools'],
];

function nodeHeaders(): string {
  const prefixes = [
    process.env.npm_config_nodedir,
    dirname(dirname(realpathSync(process.execPath))),
  ];
  const found = prefixes
    .flatMap((prefix) => (prefix ? [join(prefix, 'include', 'node')] : []))
    .find((folder) => existsSync(join(folder, 'node_api.h')));
  if (found) return found;
  throw new DeviceUnavailableError(
    "Building the binding needs Node's headers. Set npm_config_nodedir to the folder that holds include/node.",
  );
}

/** Compiles the package's own C++ sources against the library, where the package looks for them. */
function buildBinding(compiler: string, headers: string): void {
  const { peer, library, runtime } = stackLayout('tensorflow');
  const [lib, sources, target] = [
    join(library, 'lib'),
    join(peer, 'binding'),
    join(peer, 'lib', 'napi-v8'),
  ];
  makeFolder(target);
  const flags =
    '-std=c++17 -O1 -w -shared -fPIC -DNAPI_VERSION=8 -DNODE_GYP_MODULE_NAME=tfjs_binding';
  const files = readdirSync(sources).filter((file) => file.endsWith('.cc'));
  const link = [`-L${lib}`, '-Xlinker', `-rpath=${lib}`, '-ltensorflow', '-ltensorflow_framework'];
  const include = [`-I${headers}`, `-I${join(library, 'include')}`];
  const output = ['-o', join(target, 'tfjs_binding.node')];
  run(compiler, [...flags.split(' '), ...include, ...files, ...link, ...output], sources);
  linkLibraries(lib, CXX_RUNTIME, runtime);
}

function givenLibrary(name: string): string {
  const folder = resolve(name);
  if (folder.startsWith(stackDirectory('tensorflow'))) {
    throw new InputError(
      `--library ${name} lies in the folder that is2 setup replaces. Move it first.`,
    );
  }
  const missing = ['lib/libtensorflow.so', 'include/tensorflow/c/c_api.h'].find(
    (file) => !existsSync(join(folder, file)),
  );
  if (!missing) return folder;
  throw new InputError(
    `--library must be cuda, cpu, stock or a libtensorflow's folder, and ${name} has no ${missing}.`,
  );
}

/** Everything that can be checked is checked before a working install is replaced. */
export function installTensorflow(library: string): void {
  const named = ['cuda', 'cpu', 'stock'].includes(library);
  const given = named ? undefined : givenLibrary(library);
  if (process.platform !== 'linux') {
    throw new DeviceUnavailableError(
      "TensorFlow's binding for GPUs installs only on Linux. Use: is2 setup webgpu",
    );
  }
  const folder = stackDirectory('tensorflow');
  if (library === 'stock') return installPeer('tensorflow', folder, true);
  const compiler = needProgram([process.env.CXX || 'g++'], 'Building the binding');
  const headers = nodeHeaders();
  const conda = given ? '' : needProgram(CONDAS, `--library ${library}`);
  installPeer('tensorflow', folder, false);
  const prefix = stackLayout('tensorflow').library;
  if (given) symlinkSync(given, prefix);
  else {
    const packages = [`${LIBTENSORFLOW}=${library}*`, ...(library === 'cuda' ? CUDA_PACKAGES : [])];
    // Conda otherwise refuses CUDA builds where it sees no driver, as on a cluster's login node.
    condaInstall(conda, prefix, packages, { CONDA_OVERRIDE_CUDA: CUDA });
  }
  buildBinding(compiler, headers);
}
