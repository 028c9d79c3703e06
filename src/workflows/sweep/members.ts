/** Loads the models of a space. A setting that names what a model lacks is left out of that model. */

import { AbsentNameError, InputError } from '../../errors.js';
import { isKeys, type Keys } from '../../model-file/file.js';
import { loadModel, type LoadOptions } from '../../model-file/load.js';
import type { Model } from '../../model-file/model.js';
import type { Evidence } from '../result/result.js';
import { isEmptyChoice, emptyChoiceEvidence } from './empty-choice.js';
import { keysAt, type Point, type Space } from './space.js';

export interface Member extends Point {
  /** Missing if it cannot be loaded, or needs no estimate. */
  model?: Pick<Model, 'digest' | 'data'> & { load(): Promise<Model> };
  /** The evidence of a model without parameters. */
  exact?: Evidence;
  failure?: unknown;
}

/** The settings whose keys or entries are names of effects, coefficients or factors. */
const BY_NAME = [
  'priors.mu',
  'priors.covariance.scale',
  'covariance',
  'groups',
  'shared',
  'contrasts',
  'unscaled',
  'common',
  'reference',
  'distributions',
  'priors.beta',
  'priors.sd.scale',
];

/** Larger spaces read each model again when its turn comes. */
const MOST_KEPT = 64;

const valueAt = (keys: unknown, path: string[]): unknown =>
  path.reduce((inner, key) => (isKeys(inner) ? inner[key] : undefined), keys);

const namesIn = (value: unknown): unknown[] =>
  isKeys(value) ? Object.keys(value) : [value ?? []].flat(2);

function without(value: unknown, path: string[], name: unknown): unknown {
  if (isKeys(value) && path.length) {
    return { ...value, [path[0]]: without(value[path[0]], path.slice(1), name) };
  }
  if (isKeys(value))
    return Object.fromEntries(Object.entries(value).filter(([key]) => key !== name));
  const rest = [value].flat().filter((entry) => entry !== name);
  return rest.map((entry) => (Array.isArray(entry) ? without(entry, [], name) : entry));
}

/** The setting and the entry of it that were refused, if a model may go without them. */
function strayName(keys: Keys, { place, absent }: AbsentNameError): [string, unknown] | undefined {
  const setting = BY_NAME.find((setting) => place === `model: ${setting}`);
  if (setting === undefined) return undefined;
  const name = namesIn(valueAt(keys, setting.split('.'))).find((name) => String(name) === absent);
  return name === undefined ? undefined : [setting, name];
}

interface Fitted {
  model: Model;
  keys: Keys;
  /** Why each setting was left out. */
  dropped: Map<string, InputError>;
}

async function loadFitted(keys: Keys, options: LoadOptions): Promise<Fitted> {
  const dropped = new Map<string, InputError>();
  for (;;) {
    try {
      return { model: await loadModel(keys, options), keys, dropped };
    } catch (error) {
      const stray = error instanceof AbsentNameError && strayName(keys, error);
      if (!stray) throw error;
      dropped.set(stray.join(' '), error);
      keys = without(keys, stray[0].split('.'), stray[1]) as Keys;
    }
  }
}

/** The loader calls an object "model", but the user wrote a space. */
const relabel = (error: unknown, { label }: Space): unknown =>
  error instanceof InputError
    ? new InputError(error.message.replace(/^model\b/, () => label))
    : error;

/** A model that cannot be loaded gets a `failure`. `unused` are the settings that none took. */
export async function loadMembers(
  space: Space,
  points: Point[],
  { data, signal }: Pick<LoadOptions, 'data'> & { signal?: AbortSignal },
): Promise<{ members: Member[]; unused: unknown[] }> {
  const options = { data, directory: space.directory };
  const members: Member[] = [];
  let unused: [string, InputError][] | undefined;
  for (const point of points) {
    // Signals are handled only when the event loop turns.
    await new Promise(setImmediate);
    signal?.throwIfAborted();
    try {
      const written = keysAt(space, point);
      if (isEmptyChoice(written)) {
        members.push({ ...point, exact: await emptyChoiceEvidence(written, options) });
        continue;
      }
      const { model, keys, dropped } = await loadFitted(written, options);
      unused = (unused ?? [...dropped]).filter(([setting]) => dropped.has(setting));
      const load = points.length > MOST_KEPT ? reloading(keys, options) : async () => model;
      members.push({ ...point, model: { digest: model.digest, data: model.data, load } });
    } catch (error) {
      members.push({ ...point, failure: relabel(error, space) });
    }
  }
  return { members, unused: (unused ?? []).map(([, error]) => relabel(error, space)) };
}

const reloading = (keys: Keys, options: LoadOptions) => (): Promise<Model> =>
  loadModel(keys, options);
