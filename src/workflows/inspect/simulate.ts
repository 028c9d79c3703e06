import { LIMITS } from '../../data/limits.js';
import { readText } from '../../data/text.js';
import { InputError } from '../../errors.js';
import { isKeys, parseYaml } from '../../model-file/file.js';
import { type LoadOptions, type ModelInput, toModel } from '../../model-file/load.js';
import type { Sheet } from '../../model-file/model.js';
import { Random } from '../../numerics/random.js';

export interface SimulateOptions extends LoadOptions {
  /**
   * The group's parameters by posterior name, or a YAML or JSON file of them, or a stored result,
   * whose posterior means are taken. Without them they are drawn from the prior.
   */
  parameters?: Record<string, number> | string;
  /** A CSV of each subject's effects on their natural scale, in place of drawing them. */
  effects?: string;
  /** Default 1. */
  seed?: number;
}

type Rows = Record<string, string | number>[];

export interface SimulatedData {
  /** The names of the columns of `data`, in the order of the model's own data file. */
  columns: string[];
  /** One object a row, which the `data` option of any function takes as it is. */
  data: Rows;
  /** The group's parameters that were used. */
  parameters: Record<string, number>;
  /** Each subject's effects on their natural scale. */
  effects: Rows;
  /** What was drawn again or dropped, and how often. */
  notes: string[];
}

export async function readParameters(path: string): Promise<Record<string, number>> {
  const written = await parseYaml(readText(path, LIMITS.dataBytes), path);
  if (!isKeys(written)) throw new InputError(`${path} needs lines such as "mu.A: -0.4".`);
  const { posterior } = written;
  return Object.fromEntries(
    Object.entries(isKeys(posterior) ? posterior : written).map(([name, entry]) => {
      const value = isKeys(entry) ? entry.mean : entry;
      if (typeof value === 'number') return [name, value];
      throw new InputError(`${path}: ${name} must be a number.`);
    }),
  );
}

export const toRows = ({ columns, rows }: Sheet): Rows =>
  rows.map((row) => Object.fromEntries(columns.map((name, i) => [name, row[i]])));

/** New data on the design of the model's own data. */
export async function simulate(
  input: ModelInput,
  options: SimulateOptions = {},
): Promise<SimulatedData> {
  const { parameters: given, effects: effectsFile, seed = 1 } = options;
  if (!Number.isSafeInteger(seed) || seed < 0)
    throw new InputError('seed must be a whole number from 0.');
  if (given !== undefined && effectsFile !== undefined) {
    throw new InputError("Give the group's parameters or the subjects' effects, not both.");
  }
  const model = await toModel(input, options);
  const { data, parameters, effects, notes } = model.simulate({
    parameters: typeof given === 'string' ? await readParameters(given) : given,
    effectsFile,
    random: new Random([seed, 'simulate']),
  });
  return { columns: data.columns, data: toRows(data), parameters, effects: toRows(effects), notes };
}
