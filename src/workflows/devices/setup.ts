import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { type DeviceInfo, DeviceUnavailableError } from '../../../kernels/device.js';
import { openDevice } from '../../../kernels/open.js';
import {
  peers,
  softwareAdapterFolder,
  type Stack,
  stackDirectory,
  tensorflowFolders,
} from '../../../kernels/peers.js';
import { InputError } from '../../errors.js';
import { makeFolder, onDisk, readBytes, writeAtomically } from '../../node/files.js';

export interface SetupOptions {
  /**
   * For `tensorflow`: `cuda` (the default) or `cpu` for conda-forge's libtensorflow, `stock` for the
   * package's own build for CUDA 11, or a folder with a libtensorflow's `lib` and `include`.
   */
  library?: string;
  /** For `webgpu`: also installs a software adapter, to test on a machine without a GPU. */
  software?: boolean;
}

const LIBTENSORFLOW = 'libtensorflow=2.19.1';
const CONDAS = ['micromamba', 'mamba', 'conda'];

/** Shows the command and its output on standard error. */
function run(program: string, args: string[], cwd: string): void {
  process.stderr.write(`> ${program} ${args.join(' ')}\n`);
  // On Windows npm is a script, which only a shell starts. Its arguments hold no path.
  const shell = program === 'npm' && process.platform === 'win32';
  const { status, error } = spawnSync(program, args, { cwd, shell, stdio: ['ignore', 2, 2] });
  if (status === 0) return;
  throw new DeviceUnavailableError(
    error ? `Cannot run ${program}: ${error.message}.` : `${program} failed; its output is above.`,
  );
}

function findProgram(names: string[], purpose: string): string {
  const found = names.find((name) => !spawnSync(name, ['--version']).error);
  if (found) return found;
  throw new DeviceUnavailableError(`${purpose} needs ${names.join(' or ')} on the PATH.`);
}

function condaInstall(conda: string, prefix: string, packages: string[]): void {
  const channel = ['--override-channels', '--channel', 'conda-forge'];
  run(
    conda,
    ['create', '--yes', '--quiet', '--prefix', prefix, ...channel, ...packages],
    dirname(prefix),
  );
}

/** Empties the stack's folder, and gives the peer's folder within it. */
function installPeer(stack: Stack, scripts: boolean): string {
  const folder = stackDirectory(stack);
  const { name, version } = peers[stack];
  const manifest = join(folder, 'package.json');
  const mark = `is-squared-${stack}`;
  const ours = (): boolean => existsSync(manifest) && String(readBytes(manifest)).includes(mark);
  makeFolder(folder);
  if (readdirSync(folder).length && !ours()) {
    throw new InputError(
      `${folder} holds files that is2 setup did not make. Set IS2_HOME to another folder.`,
    );
  }
  onDisk('write', folder, () => rmSync(folder, { recursive: true }));
  writeAtomically(
    manifest,
    JSON.stringify({ name: mark, private: true, dependencies: { [name]: version } }),
  );
  run('npm', ['install', '--no-audit', '--no-fund', `--ignore-scripts=${!scripts}`], folder);
  return join(folder, 'node_modules', name);
}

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
function buildBinding(peer: string, compiler: string, headers: string): void {
  const { library, runtime } = tensorflowFolders();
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
  for (const file of ['libstdc++.so.6', 'libgcc_s.so.1']) {
    if (!existsSync(join(lib, file))) continue;
    makeFolder(runtime);
    symlinkSync(join(lib, file), join(runtime, file));
  }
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
function setUpTensorflow(library: string): void {
  if (library === 'stock') return void installPeer('tensorflow', true);
  const given = library === 'cuda' || library === 'cpu' ? undefined : givenLibrary(library);
  if (process.platform !== 'linux') {
    throw new DeviceUnavailableError(
      'The binding is built only on Linux. Use --library stock on Windows, or is2 setup webgpu.',
    );
  }
  const compiler = findProgram([process.env.CXX || 'g++'], 'Building the binding');
  const headers = nodeHeaders();
  const conda = given ? '' : findProgram(CONDAS, `--library ${library}`);
  const peer = installPeer('tensorflow', false);
  const prefix = tensorflowFolders().library;
  if (given) symlinkSync(given, prefix);
  else condaInstall(conda, prefix, [`${LIBTENSORFLOW}=${library}*`]);
  buildBinding(peer, compiler, headers);
}

function setUpWebgpu(software: boolean): void {
  const conda = software ? findProgram(CONDAS, '--software') : undefined;
  // Its install script only lets macOS load the library.
  installPeer('webgpu', process.platform === 'darwin');
  if (conda) condaInstall(conda, softwareAdapterFolder(), ['mesa-lavapipe']);
}

/** Installs a GPU stack in this user's data folder, then opens it and says what it runs on. */
export async function setUp(stack: Stack, options: SetupOptions = {}): Promise<DeviceInfo> {
  const { library = 'cuda', software = false } = options;
  if (stack === 'webgpu' ? options.library !== undefined : software) {
    throw new InputError('--library goes with tensorflow, and --software with webgpu.');
  }
  if (stack === 'webgpu') setUpWebgpu(software);
  else setUpTensorflow(library);
  const device = await openDevice(stack);
  device.dispose();
  return device.info;
}
