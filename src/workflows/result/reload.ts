import { InputError } from '../../errors.js';
import { loadModel, type LoadOptions } from '../../model-file/load.js';
import type { Model } from '../../model-file/model.js';
import type { Result } from './result.js';

/** A result's model, read again. One that is no longer the model that was estimated is refused. */
export async function reloadModel(
  result: Result,
  { data }: Pick<LoadOptions, 'data'>,
  flag = '--data',
): Promise<Model> {
  const { name, model: keys } = result;
  const model = await loadModel(keys, { data }).catch((error) => {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(
      `The model of ${name} cannot be read again. ${error.message} If its data have moved, give ${flag}.`,
    );
  });
  if (model.digest === result.digest) return model;
  throw new InputError(
    `The data or the code of ${name} have changed since it was estimated. Give the data that it used with ${flag}, or estimate it again.`,
  );
}
