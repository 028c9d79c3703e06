import type { DeviceName } from '../../../kernels/device.js';
import { deviceNames, openDevice } from '../../../kernels/open.js';
import { quote, suggest } from '../../data/names.js';
import { InputError } from '../../errors.js';
import { type LoadOptions, type ModelInput, toModel } from '../../model-file/load.js';

export interface LoglikOptions extends LoadOptions {
  /** A CSV in which each row has `subject` and every effect on its natural scale. */
  effects: string;
  /** `auto` is `reference` here, since a few rows take no time and float64 is more exact. */
  device?: DeviceName | 'auto';
  /** Which GPU, counting from 0. */
  gpu?: number;
}

/** One log likelihood for each row of effects; −Infinity where the likelihood is zero. */
export async function loglik(input: ModelInput, options: LoglikOptions): Promise<number[]> {
  const { effects, device: name = 'auto', gpu } = options;
  if (typeof effects !== 'string') throw new InputError('effects must be the path of a CSV.');
  if (name !== 'auto' && !deviceNames.includes(name)) {
    throw new InputError(
      `There is no device ${quote(name)}. ${suggest(name, deviceNames, 'devices')}`,
    );
  }
  const model = await toModel(input, options);
  const device = await openDevice(name === 'auto' ? 'reference' : name, { gpu });
  try {
    const values = await model.logLikelihoods(effects, device);
    const fault = values.findIndex(Number.isNaN);
    if (fault < 0) return values;
    throw new InputError(
      `${effects}: the density of ${model.family} is not a number at the values of data row ` +
        `${fault + 1}. One of them may be out of its range, such as a standard deviation of 0.`,
    );
  } finally {
    device.dispose();
  }
}
