import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** A folder that is removed after the file's tests. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'is2-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** The function gives a path in such a folder, and may fill it. */
export function namedFiles() {
  const folder = scratch();
  return (name, contents?) => {
    if (contents !== undefined) writeFileSync(join(folder, name), contents);
    return join(folder, name);
  };
}

/** The function saves its contents under a new name each time, and gives the path. */
export function numberedFiles() {
  const file = namedFiles();
  let count = 0;
  return (contents, extension = 'csv') => file(`file${count++}.${extension}`, contents);
}
