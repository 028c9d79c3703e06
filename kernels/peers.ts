import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';

/** The optional packages with native parts, by the name that `is2 setup` knows them under. */
export const peers = {
  tensorflow: { name: '@tensorflow/tfjs-node-gpu', version: '4.22.0' },
  webgpu: { name: 'webgpu', version: '0.6.2' },
} as const;

export type Stack = keyof typeof peers;

/** Outside node_modules, so that it outlives `npm install` and serves a global install too. */
export function stackDirectory(stack: Stack): string {
  const { IS2_HOME, XDG_DATA_HOME, LOCALAPPDATA } = process.env;
  const data = XDG_DATA_HOME || LOCALAPPDATA || join(homedir(), '.local', 'share');
  return resolve(IS2_HOME || join(data, 'is-squared'), stack);
}

/** Where `--device auto` keeps how fast the stack is on each machine. */
export const racesFolder = (stack: Stack): string => `${stackDirectory(stack)}-races`;

/** Where an archive of `is2 bundle` holds its stacks, from the root of this package. */
export const BUNDLED_STACKS = 'stacks';

/** What `is2 setup` puts into a stack's folder. */
export interface StackLayout {
  /** The npm package. */
  peer: string;
  /** The prefix of the native libraries. */
  library: string;
  /** Only those libraries that must be found before the system's. */
  runtime: string;
  /** A C library, for systems whose own is too old. */
  glibc: string;
  /** The prefix of the software Vulkan driver. */
  software: string;
}

export const stackLayout = (stack: Stack, folder = stackDirectory(stack)): StackLayout => ({
  peer: join(folder, 'node_modules', peers[stack].name),
  library: join(folder, 'library'),
  runtime: join(folder, 'runtime'),
  glibc: join(folder, 'glibc'),
  software: join(folder, 'software'),
});

const isPackage = (folder: string): boolean => existsSync(join(folder, 'package.json'));

/** The stack that `is2 setup` made, or else the one that came in a bundle. */
export function findStack(stack: Stack): StackLayout | undefined {
  return [stackDirectory(stack), join(__dirname, '..', '..', BUNDLED_STACKS, stack)]
    .map((folder) => stackLayout(stack, folder))
    .find(({ peer }) => isPackage(peer));
}

/** A peer's folder: that of its stack, or else one installed the ordinary way. */
export function findPeer(stack: Stack): string | undefined {
  const { name } = peers[stack];
  const ordinary = [...(require.resolve.paths(name) ?? []), join(process.cwd(), 'node_modules')];
  return findStack(stack)?.peer ?? ordinary.map((modules) => join(modules, name)).find(isPackage);
}

/** Without this, Node loads the system's C++ runtime before the stack can ask for a newer one. */
export function withRuntime<Env extends Record<string, string | undefined>>(
  stack: Stack,
  env: Env,
): Env {
  const runtime = findStack(stack)?.runtime;
  if (!runtime || !existsSync(runtime)) return env;
  const path = [runtime, env.LD_LIBRARY_PATH].filter(Boolean).join(delimiter);
  return { ...env, LD_LIBRARY_PATH: path };
}
