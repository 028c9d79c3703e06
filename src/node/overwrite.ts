/**
 * Keeps an output from replacing an input. Which files a command reads is known only as it goes: a
 * model file names its data and its module, and a CODA index its chains. So a command declares its
 * outputs, and each file is compared with them as it is read, which is before any work.
 */

import { AsyncLocalStorage } from 'node:async_hooks';
import { existsSync, lstatSync, readlinkSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, sep } from 'node:path';
import { InputError } from '../errors.js';

export interface Output {
  /** The option that names it, such as `--out`. */
  flag: string;
  path: string;
  /** True for a folder of `.is2` files, such as a checkpoint. */
  folder?: boolean;
}

/** Not an InputError until it leaves the command, since some readers carry on past a bad input. */
class Overwrite extends Error {}

const declared = new AsyncLocalStorage<Output[]>();

/** Where the system would write, through every symbolic link, whether or not the file is there yet. */
export function realPath(path: string): string {
  try {
    return realpathSync.native(path);
  } catch (error) {
    // Any other fault, such as a loop of links, is reported by whoever writes there.
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT' || dirname(path) === path) return path;
  }
  const folder = realPath(dirname(path));
  const file = join(folder, basename(path));
  if (!lstatSync(file, { throwIfNoEntry: false })?.isSymbolicLink()) return file;
  const target = readlinkSync(file);
  return realPath(isAbsolute(target) ? target : folder + sep + target);
}

/** True if both exist and are one file, as are two hard links. */
function sameFile(first: string, second: string): boolean {
  if (!existsSync(first) || !existsSync(second)) return false;
  const [a, b] = [first, second].map((path) => statSync(path, { bigint: true }));
  // Some network drives give every file the number 0.
  return a.ino === 0n ? realPath(first) === realPath(second) : a.dev === b.dev && a.ino === b.ino;
}

/** Windows and macOS ignore the case of names. */
const comparable = (path: string): string =>
  process.platform === 'linux' ? realPath(path) : realPath(path).toLowerCase();

/** True if writing `output` would spoil `other`, or be spoilt by it. */
function collides(output: Output, other: Output): boolean {
  const [path, otherPath] = [comparable(output.path), comparable(other.path)];
  if (path === otherPath || sameFile(path, otherPath)) return true;
  return otherPath.startsWith(path + sep) && (!output.folder || otherPath.endsWith('.is2'));
}

/** Every reader of a user's file calls this first. */
export function checkInput(path: string): void {
  const output = declared.getStore()?.find((one) => !one.folder && sameFile(one.path, path));
  if (output) throw new Overwrite(describeOverwrite(`${output.flag} ${output.path}`, path));
}

const describeOverwrite = (output: string, input: string): string =>
  `${output} would replace the input ${input}. Name another file.`;

/** For a writer that knows its inputs without reading them. */
export function refuseOverwrite(output: string, inputs: string[]): void {
  const input = inputs.find((path) => sameFile(output, path));
  if (input !== undefined) throw new InputError(describeOverwrite(output, input));
}

/** Refuses outputs that collide with each other, or with those of the command that calls. */
export function refuseCollisions(outputs: Output[]): void {
  const all = [...(declared.getStore() ?? []), ...outputs];
  for (const output of all) {
    const other = all.find((one) => one.flag !== output.flag && collides(output, one));
    if (!other) continue;
    throw new InputError(
      `${output.flag} ${output.path} and ${other.flag} ${other.path} would overwrite each other. ` +
        'Give them different paths.',
    );
  }
}

/** Runs the action, and ends it with an InputError if it reads one of the outputs. */
export async function guardInputs<T>(outputs: Output[], action: () => T | Promise<T>): Promise<T> {
  const outer = declared.getStore();
  if (outputs.length === 0) return action();
  try {
    return await declared.run([...(outer ?? []), ...outputs], action);
  } catch (error) {
    throw error instanceof Overwrite && !outer ? new InputError(error.message) : error;
  }
}
