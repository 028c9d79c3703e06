import { z } from 'zod';
import { fingerprint } from '../../data/fingerprint.js';
import { isMissing } from '../../data/cells.js';
import { isNumeric, numbers, numbersOrNaN } from '../../data/numbers.js';
import { columnIndex, columnNames, filterRows, type Table, texts } from '../../data/table.js';
import { InputError } from '../../errors.js';
import type { Random } from '../../numerics/random.js';
import { callable, commonKeys, parseKeys } from '../../model-file/keys.js';
import type { Model } from '../../model-file/model.js';
import { modelDigest, type ModelSource, readData } from '../../model-file/source.js';
import { checkedLogPrior, type Columns, type Estimator, type EstimatorProblem } from './problem.js';

const end = z.number().or(z.literal([-Infinity, Infinity]));

const definitionSchema = z.object({
  parameters: z
    .record(
      z.string(),
      z
        .strictObject({ min: end.default(-Infinity), max: end.default(Infinity) })
        .refine(({ min, max }) => min < max, 'must have its min below its max.'),
    )
    .refine((ranges) => Object.keys(ranges).length > 0, 'must name at least one parameter.'),
  outcomes: z.array(z.string()).min(1).optional(),
  logLikelihood: callable,
  drawPrior: callable.optional(),
});

function readColumn(table: Table, name: string): number[] | string[] {
  const cells = texts(table, name);
  if (!isNumeric(table, name)) return cells;
  // A missing cell is the model's business, but a stray word is refused.
  numbers(
    filterRows(table, (row) => !isMissing(cells[row])),
    name,
  );
  return Array.from(numbersOrNaN(table, name));
}

const NO_DATA =
  'This model has no "data", so a comparison cannot check that other results are of the same data.';

/** A model that brings its own prior and its own unbiased estimate of the likelihood. */
export async function estimatorModel(source: ModelSource): Promise<Model<EstimatorProblem>> {
  const { name, label, family } = source;
  const { keep, data: given } = parseKeys(z.strictObject(commonKeys), source.keys, label);
  const declared = parseKeys(definitionSchema, source.definition, family ?? `${label}: family`);
  const estimator = source.definition as unknown as Estimator<string, Columns>;
  const parameters = Object.entries(declared.parameters).map(([name, ends]) => ({ name, ...ends }));

  const read = given === undefined && !keep ? undefined : await readData(source, keep);
  const table = read?.table ?? { source: label, columns: [], rows: [], rowNumbers: [] };
  const resolved = read?.resolved ?? { name, family: family ?? estimator.name };
  const data: Columns = Object.fromEntries(
    columnNames(table).map((column) => [column, readColumn(table, column)]),
  );
  const outcomes = (declared.outcomes ?? Object.keys(data)).map((outcome) => {
    const values = data[table.columns[columnIndex(table, outcome, 'outcomes')]];
    // The model finds the column under its own spelling too.
    return (data[outcome] = values);
  });

  function drawPrior(random: Random): Float64Array {
    const theta = estimator.drawPrior!(random);
    return Float64Array.from(parameters, ({ name, min, max }) => {
      const value = theta?.[name];
      if (typeof value === 'number' && min <= value && value <= max) return value;
      throw new InputError(
        `drawPrior gave ${name} = ${value}, which is not a number from ${min} to ${max}.`,
      );
    });
  }

  function refuse(command: string): never {
    throw new InputError(
      `${label}: ${command} needs a model of subjects' effects, but this one has only an ` +
        'estimator of its likelihood.',
    );
  }

  return {
    name,
    family: estimator.name ?? 'estimator',
    resolved,
    digest: modelDigest(source, resolved, [data]),
    warnings: read ? [] : [NO_DATA],
    data: {
      subjects: 0,
      trials: table.rows.length,
      dropped: read?.dropped ?? 0,
      // The rows may be a time series, so their order counts.
      fingerprint: fingerprint(outcomes.map((values) => JSON.stringify(values))),
    },
    subjects: [],
    effects: [],
    parameters: parameters.map(({ name }) => ({ name, scale: 'natural' })),
    problem: {
      kind: 'estimator',
      local: family === undefined,
      source: family ?? estimator,
      parameters,
      data,
      rows: table.rows.length,
    },
    logPrior: (values) => checkedLogPrior(estimator, parameters, values),
    ...(estimator.drawPrior && { drawPrior }),
    details: () => ({
      ranges: Object.fromEntries(
        parameters.map(({ name, min, max }) => [name, `${min} to ${max}`]),
      ),
    }),
    logLikelihoods: async () => refuse('loglik'),
    simulate: () => refuse('simulate'),
    predict: () => [],
  };
}
