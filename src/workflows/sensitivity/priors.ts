/** A result's model with wider or narrower priors. */

import { InputError } from '../../errors.js';
import { isKeys, type Keys } from '../../model-file/file.js';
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

export function demandPriors({ name, model: keys }: Result): void {
  if (!isKeys(keys.priors)) {
    throw new InputError(
      `${name} has its prior in its own code, so there is nothing to widen. Change it there, and estimate again.`,
    );
  }
}
