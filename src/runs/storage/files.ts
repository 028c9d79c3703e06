import { accessSync, constants, mkdirSync, readFileSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { sync as writeFileAtomic } from 'write-file-atomic';
import { InputError } from '../../errors.js';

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

export function readStored(file: string): Buffer {
  return onDisk('read', file, () => readFileSync(file));
}

export function makeFolder(folder: string): void {
  onDisk('write', folder, () => {
    mkdirSync(folder, { recursive: true });
    accessSync(folder, constants.W_OK);
  });
}

/** Makes the file's folder and refuses a path that cannot be written, before any work is done. */
export function prepareOutput(file: string): void {
  const existing = onDisk('write', file, () => statSync(file, { throwIfNoEntry: false }));
  if (file === '' || existing?.isDirectory() || /[\\/]$/.test(file)) {
    throw new InputError(`Cannot write "${file}": it is a folder. Name a file.`);
  }
  if (existing && !existing.isFile()) {
    throw new InputError(`Cannot write ${file}: it is not a regular file. Name a file.`);
  }
  makeFolder(dirname(file));
}

/** A reader sees the old contents or the new, whenever the process dies. */
export function writeAtomically(file: string, contents: string | Buffer): void {
  prepareOutput(file);
  onDisk('write', file, () => writeFileAtomic(file, contents));
}
