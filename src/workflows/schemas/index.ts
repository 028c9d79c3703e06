import type { ZodType } from 'zod';
import { suggest } from '../../data/names.js';
import { InputError } from '../../errors.js';

/* eslint-disable @typescript-eslint/no-require-imports -- these load every family */
const SCHEMAS = {
  model: ['A model file', () => require('./model-files.js').modelSchema],
  space: ['A space of models', () => require('./model-files.js').spaceSchema],
  result: ['The result of an estimate', () => require('../result/schema.js').resultSchema],
  comparison: ['A comparison of results', () => require('./summaries.js').comparisonSchema],
  sweep: ['The summary of a sweep', () => require('./summaries.js').sweepSchema],
  sensitivity: [
    'An analysis of prior sensitivity',
    () => require('./summaries.js').sensitivitySchema,
  ],
  prediction: ['Predicted shares', () => require('./summaries.js').predictionSchema],
  recovery: ['A recovery study', () => require('./summaries.js').recoverySchema],
  influence: [
    "An analysis of each subject's influence",
    () => require('./summaries.js').influenceSchema,
  ],
} satisfies Record<string, [string, () => ZodType]>;
const zod = (): typeof import('zod') => require('zod');
/* eslint-enable @typescript-eslint/no-require-imports */

export type SchemaName = keyof typeof SCHEMAS;

export const schemaNames = Object.keys(SCHEMAS) as SchemaName[];

/** In draft 7, which editors and validators all read. Stored files may gain fields, so it allows others. */
export function jsonSchema(name: SchemaName): Record<string, unknown> {
  if (!schemaNames.includes(name)) {
    throw new InputError(
      `There is no schema "${name}". ${suggest(String(name), schemaNames, 'schemas')}`,
    );
  }
  const [title, load] = SCHEMAS[name];
  const { $schema, ...schema } = zod().toJSONSchema(load() as ZodType, {
    target: 'draft-7',
    io: 'input',
    override({ zodSchema, jsonSchema }) {
      // YAML reads a column named 2020 as a number, which the loader turns back into text.
      if ('coerce' in zodSchema._zod.def)
        Object.assign(jsonSchema, { type: ['string', 'number', 'boolean'] });
    },
  });
  return { $schema, title: `${title}, for is-squared`, ...schema };
}
