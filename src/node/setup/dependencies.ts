/** Copies the packages that this one needs at run time, without what Node never reads. */

import { cpSync, existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, join, relative } from 'node:path';

/** Types, source maps, manuals, and builds for browsers. */
const UNREAD = /\.(map|[cm]?ts|md)$|\.min\.js$/;
const LICENCE = /^(licen[cs]e|notice|copying)/i;
/** TensorFlow.js holds many builds of each package, and Node reads one. */
const TENSORFLOW_FILES = /^package\.json$|\.node\.js$|^wasm-out\/|\.wasm$/;

function isNeeded(name: string, folder: string, path: string): boolean {
  if (LICENCE.test(basename(path)) || path === folder) return true;
  if (statSync(path).isDirectory()) return basename(path) !== 'node_modules';
  if (name.startsWith('@tensorflow/')) return TENSORFLOW_FILES.test(relative(folder, path));
  return !UNREAD.test(basename(path));
}

function locate(name: string, from: string): string {
  // The slash keeps a package named like one of Node's own modules from being taken for it.
  const searched = createRequire(join(from, 'package.json')).resolve.paths(`${name}/`)!;
  const folder = searched.map((modules) => join(modules, name)).find(existsSync);
  if (!folder) throw new Error(`${from} depends on ${name}, which is not installed.`);
  return realpathSync(folder);
}

/** A package goes to the top of `node_modules` unless another version of it would be found there. */
export function copyDependencies(root: string, target: string): void {
  const placed = new Map<string, string>();
  // `holders` are the copied packages in which Node will search, the nearest first.
  const queue = [{ source: root, holders: [target] }];
  for (const { source, holders } of queue) {
    const { dependencies = {} } = JSON.parse(readFileSync(join(source, 'package.json'), 'utf8'));
    for (const name of Object.keys(dependencies).filter((name) => !name.startsWith('@types/'))) {
      const folder = locate(name, source);
      const places = holders.map((holder) => join(holder, 'node_modules', name));
      const found = places.map((place) => placed.get(place)).find(Boolean);
      if (found === folder) continue;
      const place = found ? places[0] : places.at(-1)!;
      placed.set(place, folder);
      cpSync(folder, place, { recursive: true, filter: (path) => isNeeded(name, folder, path) });
      queue.push({ source: folder, holders: [place, ...(found ? holders : [target])] });
    }
  }
}
