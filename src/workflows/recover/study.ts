/** A recovery study's models, and the data sets that they are to make. */

import { InputError } from '../../errors.js';
import { isKeys, type Keys } from '../../model-file/file.js';
import { loadModel } from '../../model-file/load.js';
import type { Model, Simulation } from '../../model-file/model.js';
import { Random } from '../../numerics/random.js';
import { distinctNames, refuseOtherData } from '../compare.js';
import { type Settings, settingsOf } from '../estimate/options.js';
import { readParameters, type SimulateOptions } from '../inspect/simulate.js';
import type { SweepOptions } from '../sweep/options.js';

export interface RecoverOptions extends SweepOptions {
  /** How many data sets each model makes. */
  sets: number;
  /** For each model in turn, what `simulate` takes. Without them, each set's are drawn from the prior. */
  parameters?: NonNullable<SimulateOptions['parameters']>[];
}

export interface Candidate {
  name: string;
  /** On the real data. */
  model: Model;
  /** Loads the model on simulated data. */
  keys: Keys;
  parameters?: Record<string, number>;
}

export interface Study {
  candidates: Candidate[];
  /** Each model's first set, then each model's second, so that a study cut short is balanced. */
  sets: SetName[];
  settings: Settings;
  options: RecoverOptions;
}

export interface SetName {
  /** The index of the model that makes it. */
  truth: number;
  set: number;
}

/** Few sets are so close that a smaller error would change their winner. */
export const RECOVERY_ERROR = 0.2;
const MOST_SETS = 100_000;

export function simulateSet({ candidates, settings }: Study, { truth, set }: SetName): Simulation {
  const { model, parameters } = candidates[truth];
  const random = new Random([settings.seed, 'recover', model.digest, set]);
  return model.simulate({ parameters, random });
}

export async function openStudy(inputs: (string | Keys)[], given: RecoverOptions): Promise<Study> {
  const { sets, parameters, draws, targetSe = draws ? undefined : RECOVERY_ERROR } = given;
  const options = { ...given, targetSe };
  const settings = settingsOf(options);
  if (!Array.isArray(inputs) || inputs.length === 0) {
    throw new InputError('Give a list of the models to recover.');
  }
  if (!(Number.isInteger(sets) && sets >= 1 && sets <= MOST_SETS)) {
    throw new InputError(`--sets must be a whole number from 1 to ${MOST_SETS}, but is ${sets}.`);
  }
  if (parameters && parameters.length !== inputs.length) {
    throw new InputError(
      `--parameters needs one result for each of the ${inputs.length} models, in their order.`,
    );
  }
  const models: Model[] = [];
  for (const input of inputs) models.push(await loadModel(input, options));
  const names = distinctNames(models, inputs);
  refuseOtherData(models.map(({ data }, k) => ({ name: names[k], data })));
  const candidates: Candidate[] = [];
  for (const [k, model] of models.entries()) {
    const twin = models.findIndex(({ digest }) => digest === model.digest);
    if (twin < k)
      throw new InputError(`${names[twin]} and ${names[k]} are one model. Give it once.`);
    const [input, values] = [inputs[k], parameters?.[k]];
    // A set has only the rows that were kept. A rule on times would cut it where the likelihood does not.
    const keys: Keys = { ...model.resolved, keep: undefined };
    // A resolved model holds only the name of a family that was given as an object.
    if (isKeys(input) && isKeys(input.family)) keys.family = input.family;
    const read = typeof values === 'string' ? await readParameters(values) : values;
    candidates.push({ name: names[k], model, keys, parameters: read });
  }
  const order = Array.from({ length: sets }, (_, set) =>
    models.map((_, truth) => ({ truth, set })),
  );
  const study = { candidates, sets: order.flat(), settings, options };
  // A model that cannot be simulated is refused before any work.
  for (const name of order[0]) simulateSet(study, name);
  return study;
}
