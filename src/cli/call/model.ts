/** A model file's keys, from the arguments of a call. */
import { dirname, parse, resolve } from 'node:path';
import { InputError } from '../../errors.js';
import { applyChanges, type Changes, type Keys, readModelFile } from '../../model-file/file.js';
import { isModulePath } from '../../model-file/load.js';
import { is, type Item } from './protocol.js';
import type { Workspace } from './workspace.js';

/** Python writes `for_` where `for` is a word of its own. */
export const camelCase = (name: string): string =>
  name.replace(/_$/, '').replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());

/** A model file, a described model or a result. Any other path is that of the data. */
export const isModel = (value: unknown): boolean =>
  is('model', value) ||
  is('earlier', value) ||
  (typeof value === 'string' && /\.(ya?ml|json)$/i.test(value));

/** The keys will be saved in another folder, so their paths must not depend on it. */
function withFullPaths(keys: Keys, directory: string): Keys {
  const full = (path: unknown): unknown =>
    typeof path === 'string' ? resolve(directory, path) : path;
  const { data, family } = keys;
  return {
    ...keys,
    data: Array.isArray(data) ? data.map(full) : full(data),
    family: typeof family === 'string' && isModulePath(family) ? full(family) : family,
  };
}

async function baseKeys(base: unknown, workspace: Workspace): Promise<Keys> {
  if (is('model', base)) return modelKeys(base.items, workspace);
  if (typeof base === 'string') {
    return { name: parse(base).name, ...withFullPaths(await readModelFile(base), dirname(base)) };
  }
  if (!is('earlier', base)) return {};
  const model = workspace.modelOf(base);
  if (model) return model;
  throw new InputError('Give a model, or the result of an estimate.');
}

function withData(keys: Keys, data: unknown, workspace: Workspace): Keys {
  if (!is('frame', data)) return { ...keys, data };
  const factors = data.columns.flatMap(({ name, levels }) => (levels ? [[name, levels]] : []));
  return {
    ...keys,
    data: workspace.saveFrame(data, 'data'),
    ...(factors.length && { levels: { ...Object.fromEntries(factors), ...(keys.levels as Keys) } }),
  };
}

/** A parameter that has several formulas lists them, as in a space of models. */
function formulasOf(items: Item[]): Keys {
  const texts = new Map<string, string[]>();
  for (const { value } of items) {
    if (!is('formula', value)) continue;
    texts.set(value.parameter, [...(texts.get(value.parameter) ?? []), value.text]);
  }
  return Object.fromEntries(
    [...texts].map(([name, all]) => [`parameters.${name}`, all.length > 1 ? all : all[0]]),
  );
}

/** The unnamed items are a model to start from, the data and formulas. The named ones are keys. */
export async function modelKeys(items: Item[], workspace: Workspace): Promise<Keys> {
  const unnamed = items.flatMap(({ name, value }) => (name || is('formula', value) ? [] : [value]));
  const given: Keys = Object.fromEntries(
    items.flatMap(({ name, value }) => (name ? [[camelCase(name), value]] : [])),
  );
  const { set = [], data: namedData, ...named } = given;
  const bases = unnamed.filter(isModel);
  const [data, ...stray] = [
    ...unnamed.filter((value) => !isModel(value)),
    ...[namedData ?? []],
  ].filter((value) => !Array.isArray(value) || value.length);
  if (bases.length > 1 || stray.length) {
    throw new InputError('Give one model and one data set, and a name to every other argument.');
  }
  const changes = [named, formulasOf(items), typeof set === 'string' ? [set] : set] as Changes[];
  let keys = await baseKeys(bases[0], workspace);
  // A changed model is another model, and must not pass under the old one's name.
  if (changes.some((change) => Object.keys(change).length)) keys = { ...keys, name: undefined };
  for (const change of changes) keys = await applyChanges(keys, change);
  return withFullPaths(data === undefined ? keys : withData(keys, data, workspace), '.');
}
