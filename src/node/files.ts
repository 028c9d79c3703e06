import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { InputError } from '../errors.js';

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
  return onDisk('read', file, () => fs.readFileSync(file));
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

/** A reader sees the old contents or the new, whenever the process dies. */
export function writeAtomically(file: string, contents: string | Buffer): void {
  prepareOutput(file);
  onDisk('write', file, () => {
    const target = fs.existsSync(file) ? fs.realpathSync(file) : file;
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

export function writeJson(file: string, value: unknown): void {
  writeAtomically(file, `${JSON.stringify(value, null, 2)}\n`);
}
