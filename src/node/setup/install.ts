/** The steps that both stacks share: running npm and conda, and laying out a stack's folder. */

import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { DeviceUnavailableError } from '../../../kernels/device.js';
import { peers, type Stack } from '../../../kernels/peers.js';
import { InputError } from '../../errors.js';
import { makeFolder, onDisk, readBytes, writeAtomically } from '../files.js';

export const CONDAS = ['micromamba', 'mamba', 'conda'];
export const CXX_RUNTIME = ['libstdc++.so.6', 'libgcc_s.so.1'];

/** Shows the command and its output on standard error. */
export function run(program: string, args: string[], cwd: string, defaults = {}): void {
  process.stderr.write(`> ${program} ${args.join(' ')}\n`);
  // On Windows npm is a script, which only a shell starts. Its arguments hold no path.
  const shell = program === 'npm' && process.platform === 'win32';
  const env = { ...defaults, ...process.env };
  const { status, error } = spawnSync(program, args, { cwd, env, shell, stdio: ['ignore', 2, 2] });
  if (status === 0) return;
  throw new DeviceUnavailableError(
    error ? `Cannot run ${program}: ${error.message}.` : `${program} failed; its output is above.`,
  );
}

export const findProgram = (names: string[]): string | undefined =>
  names.find((name) => !spawnSync(name, ['--version']).error);

export function needProgram(names: string[], purpose: string): string {
  const found = findProgram(names);
  if (found) return found;
  throw new DeviceUnavailableError(`${purpose} needs ${names.join(' or ')} on the PATH.`);
}

export function condaInstall(conda: string, prefix: string, packages: string[], env = {}): void {
  const channel = ['--override-channels', '--channel', 'conda-forge'];
  const args = ['create', '--yes', '--quiet', '--prefix', prefix, ...channel, ...packages];
  run(conda, args, dirname(prefix), env);
}

/** Links those of the files that exist, so that the rest of their folder stays off the search path. */
export function linkLibraries(from: string, files: string[], to: string): void {
  for (const file of files.filter((name) => existsSync(join(from, name)))) {
    makeFolder(to);
    symlinkSync(join(from, file), join(to, file));
  }
}

/** Empties the stack's folder, and installs its npm package there. */
export function installPeer(stack: Stack, folder: string, scripts: boolean): void {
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
}
