import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { InputError } from '../errors.js';
import { checkInput, guardInputs, type Output, realPath, refuseCollisions } from './overwrite.js';

const CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file or folder',
  EACCES: 'permission is denied',
  EPERM: 'permission is denied',
  EISDIR: 'it is a folder',
  EEXIST: 'a file stands where a folder is needed',
  ENOTDIR: 'a file stands where a folder is needed',
  EROFS: 'the disk is read-only',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'the limit on file size is reached',
};

/** Turns what the system refuses into a message for the user. */
export function onDisk<T>(verb: 'read' | 'write', path: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (typeof code !== 'string') throw error;
    throw new InputError(`Cannot ${verb} ${path}: ${CAUSES[code] ?? message}.`);
  }
}

export const exists = (path: string): boolean => fs.existsSync(path);

export function readBytes(file: string, maxBytes: number = Infinity): Buffer {
  checkInput(file);
  return onDisk('read', file, () => {
    const { size } = fs.statSync(file);
    if (size <= maxBytes) return fs.readFileSync(file);
    const [held, limit] = [size, maxBytes].map((bytes) => bytes.toLocaleString('en-US'));
    throw new InputError(
      `${file} holds ${held} bytes; the limit is ${maxBytes / 2 ** 20} MB, or ${limit} bytes.`,
    );
  });
}

/** The names in a folder, sorted. */
export function listFolder(folder: string): string[] {
  return onDisk('read', folder, () => fs.readdirSync(folder)).sort();
}

export async function withTemporaryFolder<T>(action: (folder: string) => Promise<T>): Promise<T> {
  const folder = onDisk('write', tmpdir(), () => fs.mkdtempSync(join(tmpdir(), 'is2-')));
  try {
    return await action(folder);
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

export function removeFile(file: string): void {
  onDisk('write', file, () => fs.rmSync(file, { force: true }));
}

export function makeFolder(folder: string): void {
  onDisk('write', folder, () => {
    fs.mkdirSync(folder, { recursive: true });
    fs.accessSync(folder, fs.constants.W_OK);
  });
}

/** Makes the file's folder and refuses a path that cannot be written, before any work is done. */
export function prepareOutput(file: string): void {
  const existing = onDisk('write', file, () => fs.statSync(file, { throwIfNoEntry: false }));
  if (file === '' || existing?.isDirectory() || /[\\/]$/.test(file)) {
    throw new InputError(`Cannot write "${file}": it is a folder. Name a file.`);
  }
  if (existing && !existing.isFile()) {
    throw new InputError(`Cannot write ${file}: it is not a regular file. Name a file.`);
  }
  makeFolder(dirname(file));
}

/** Paths by the option that names them, such as `{ '--out': flags.out }`. */
type PathsByFlag = Record<string, string | undefined>;

/**
 * Runs an action that ends by writing these files, and that may store `.is2` files in these folders.
 * Before any work, it refuses a path that cannot be written, that is another of the outputs, or that
 * is a file which the action reads.
 */
export async function withOutputs<T>(
  files: PathsByFlag,
  action: () => T | Promise<T>,
  folders: PathsByFlag = {},
): Promise<T> {
  const listed = (paths: PathsByFlag, folder: boolean): Output[] =>
    Object.entries(paths).flatMap(([flag, path]) =>
      path === undefined ? [] : { flag, path, folder },
    );
  const outputs = [...listed(files, false), ...listed(folders, true)];
  for (const { path, folder } of outputs) if (!folder) prepareOutput(path);
  refuseCollisions(outputs);
  return guardInputs(outputs, action);
}

/** A reader sees the old contents or the new, whenever the process dies. */
export function writeAtomically(file: string, contents: string | Buffer): void {
  prepareOutput(file);
  onDisk('write', file, () => {
    const target = realPath(file);
    const draft = join(dirname(target), `.${basename(target)}.${randomBytes(4).toString('hex')}`);
    const descriptor = fs.openSync(draft, 'wx');
    try {
      try {
        // Unlike a single write, this does not take the part that fits a full disk for the whole.
        fs.writeFileSync(descriptor, contents);
        fs.fsyncSync(descriptor);
      } finally {
        fs.closeSync(descriptor);
      }
      fs.renameSync(draft, target);
    } finally {
      fs.rmSync(draft, { force: true });
    }
  });
}

export function writeScript(file: string, text: string): void {
  writeAtomically(file, text);
  onDisk('write', file, () => fs.chmodSync(file, 0o755));
}

export function writeJson(file: string, value: unknown): void {
  writeAtomically(file, `${JSON.stringify(value, null, 2)}\n`);
}
