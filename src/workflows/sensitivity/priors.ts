/** A result's model read again, as it was or with wider or narrower priors. */

import { InputError } from '../../errors.js';
import { isKeys, type Keys } from '../../model-file/file.js';
import { loadModel, type LoadOptions } from '../../model-file/load.js';
import type { Model } from '../../model-file/model.js';
import type { Result } from '../result/result.js';
import type { ScaledPriors } from './summary.js';

const mapValues = (keys: Keys, change: (value: unknown, key: string) => unknown): Keys =>
  Object.fromEntries(Object.entries(keys).map(([key, value]) => [key, change(value, key)]));

/** A resolved model spells out every prior: normal ones by name, and the others by their `scale`. */
export function scalePriors(model: Keys, factor: number, which: ScaledPriors): Keys {
  const times = (value: unknown): unknown =>
    isKeys(value) ? mapValues(value, times) : factor * (value as number);
  const widen = (prior: unknown, width: string): Keys => ({
    ...(prior as Keys),
    [width]: times((prior as Keys)[width]),
  });
  const priors = mapValues(model.priors as Keys, (prior, key) => {
    if (key !== 'mu' && key !== 'beta') return which === 'means' ? prior : widen(prior, 'scale');
    return which === 'spreads' ? prior : mapValues(prior as Keys, (normal) => widen(normal, 'sd'));
  });
  return { ...model, priors };
}

/** Refuses a model that is no longer the one that was estimated. */
export async function reloadModel(
  result: Result,
  { data }: Pick<LoadOptions, 'data'>,
): Promise<Model> {
  const { name, model: keys } = result;
  if (!isKeys(keys.priors)) {
    throw new InputError(
      `${name} has its prior in its own code, so there is nothing to widen. Change it there, and estimate again.`,
    );
  }
  const model = await loadModel(keys, { data }).catch((error) => {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(
      `The model of ${name} cannot be read again. ${error.message} If its data have moved, give --data.`,
    );
  });
  if (model.digest === result.digest) return model;
  throw new InputError(
    `The data or the code of ${name} have changed since it was estimated. Give the data that it used with --data, or estimate it again.`,
  );
}
