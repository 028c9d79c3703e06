import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';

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

/** A peer's folder: the one that `is2 setup` made, or else one installed the ordinary way. */
export function findPeer(stack: Stack): string | undefined {
  const { name } = peers[stack];
  return [
    join(stackDirectory(stack), 'node_modules'),
    ...(require.resolve.paths(name) ?? []),
    join(process.cwd(), 'node_modules'),
  ]
    .map((modules) => join(modules, name))
    .find((folder) => existsSync(join(folder, 'package.json')));
}

/** Beside the binding: libtensorflow's prefix, and a folder that holds only its C++ runtime. */
export function tensorflowFolders(): { library: string; runtime: string } {
  const stack = stackDirectory('tensorflow');
  return { library: join(stack, 'library'), runtime: join(stack, 'runtime') };
}

/** The prefix of the software Vulkan driver, if `is2 setup` was asked for one. */
export const softwareAdapterFolder = (): string => join(stackDirectory('webgpu'), 'software');
