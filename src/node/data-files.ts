/** Finding and unpacking the files that a model's `data` names. */
import { statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { naturalOrder } from '../data/names.js';
import { InputError } from '../errors.js';
import { exists, readBytes } from './files.js';
import { realPath } from './overwrite.js';
import { relativePath } from './paths.js';

export const unpackedTooLarge = (path: string, maxBytes: number): InputError =>
  new InputError(
    `${path} holds more than ${maxBytes / 2 ** 20} MB once unpacked, which is the limit. ` +
      'Leave out rows or columns.',
  );

/** A file's bytes, unpacked if it is packed with gzip. The limit holds before and after. */
export function readUnpacked(path: string, maxBytes: number): Buffer {
  const bytes = readBytes(path, maxBytes);
  if (bytes[0] !== 0x1f || bytes[1] !== 0x8b) return bytes;
  try {
    return gunzipSync(bytes, { maxOutputLength: maxBytes });
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === 'ERR_BUFFER_TOO_LARGE') throw unpackedTooLarge(path, maxBytes);
    throw new InputError(`Cannot unpack ${path}: ${message}. It is damaged or cut short.`);
  }
}

/** A name that a file has is never a pattern, whatever signs it holds. */
export const isPattern = (name: string, directory: string): boolean =>
  /[*?[{]/.test(name) && !exists(resolve(directory, name));

async function matches(pattern: string, directory: string): Promise<string[]> {
  const { glob } = await import('tinyglobby');
  // Folders that exist are taken as they are named, and the pattern starts below them.
  const whole = resolve(directory, pattern);
  let folder = dirname(whole);
  while (!exists(folder) && folder !== dirname(folder)) folder = dirname(folder);
  // Round brackets are common in folders' names, and a shell's patterns give them no meaning.
  const found = await glob(relativePath(folder, whole).replace(/[()]/g, '\\$&'), {
    cwd: folder,
    absolute: true,
    expandDirectories: false,
  });
  // Excel keeps a file named ~$… beside a workbook that is open.
  const files = found.filter((path) => !/\/~\$[^/]*$/.test(path));
  if (files.length) return naturalOrder(files).map((path) => resolve(path));
  throw new InputError(`No file matches ${pattern}, starting from ${directory}.`);
}

/** The absolute paths of files and patterns, each once. */
export async function findFiles(names: readonly string[], directory: string): Promise<string[]> {
  const paths = new Map<string, string>();
  for (const name of names) {
    const found = isPattern(name, directory)
      ? await matches(name, directory)
      : [resolve(directory, name)];
    for (const path of found) {
      if (exists(path) && statSync(path).isDirectory()) {
        throw new InputError(
          `${path} is a folder. To read the files in it, give a pattern such as ${name.replace(/[\\/]?$/, '/*.csv')}.`,
        );
      }
      const twin = paths.get(realPath(path));
      if (twin) throw new InputError(`The data name ${twin} twice. List each file once.`);
      paths.set(realPath(path), path);
    }
  }
  return [...paths.values()];
}
