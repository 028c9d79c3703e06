/** The tables of each kind of summary. */

import type { Comparison, RankedModel } from '../../workflows/compare.js';
import type { Influence } from '../../workflows/influence/summary.js';
import type { Recovery } from '../../workflows/recover/summary.js';
import type { Sensitivity } from '../../workflows/sensitivity/summary.js';
import type { Sweep } from '../../workflows/sweep/summary.js';
import { influenceTables } from './influence.js';
import { recoveryTables } from './recovery.js';
import { type Cell, type Column, type Table, text } from './table.js';

export type Summary = Comparison | Sweep | Sensitivity | Recovery | Influence;

const number = (field: string, title: string = field): Column => ({ field, title, kind: 'number' });
const probability = (field: string, title: string): Column => ({
  field,
  title,
  kind: 'probability',
});
const estimate = (field: string, title: string, errorField: string): Column => ({
  field,
  title,
  kind: 'estimate',
  errorField,
});

const EVIDENCE = estimate('logMarginalLikelihood', 'log marginal likelihood', 'standardError');
const STANDING: Column[] = [
  estimate('logBayesFactor', 'log Bayes factor', 'logBayesFactorStandardError'),
  { ...probability('probability', 'probability'), errorField: 'probabilityStandardError' },
  text('verdict'),
];

const evidenceOf = (model: RankedModel): Cell => ({
  value: model.logMarginalLikelihood,
  standardError: model.standardError,
});
const standingOf = (model: RankedModel): Cell[] => [
  { value: model.logBayesFactor, standardError: model.logBayesFactorStandardError },
  { value: model.probability, standardError: model.probabilityStandardError },
  model.verdict,
];

const RANKING =
  'Bayes factors are against the best model, logs are natural, and prior odds are equal.';

const FREQUENCIES =
  'If subjects may follow different models: each model’s expected share of the population, and ' +
  'the protected probability that its share is the largest.';

/** Empty unless the models were fitted to each subject alone. */
export function frequencyTables({
  frequencies,
}: Pick<Comparison, 'frequencies'>): Record<string, Table> {
  if (!frequencies) return {};
  const columns = [
    text('name', 'model'),
    probability('expected', 'expected share'),
    probability('protectedExceedance', 'protected exceedance'),
  ];
  const rows = frequencies.map((one) => [one.name, one.expected, one.protectedExceedance]);
  return { frequencies: { caption: FREQUENCIES, columns, rows } };
}

function comparisonTables(comparison: Comparison): Record<string, Table> {
  const { models } = comparison;
  const rows = models.map((model) => [model.name, evidenceOf(model), ...standingOf(model)]);
  return {
    models: {
      caption: `Models. ${RANKING}`,
      columns: [text('name', 'model'), EVIDENCE, ...STANDING],
      rows,
    },
    ...frequencyTables(comparison),
  };
}

function sweepTables({
  dimensions,
  models,
  frequencies,
  failed,
  inclusion,
  parameters,
  verdict,
}: Sweep): Record<string, Table> {
  const chosen = (choices: Record<string, string>): string[] =>
    dimensions.map(({ key }) => choices[key]);
  const gap = failed.length
    ? ` Failed models are left out (${failed.length} of ${failed.length + models.length}).`
    : '';
  return {
    models: {
      caption: `Models. ${RANKING}`,
      columns: [
        ...dimensions.map(({ key }) => text(key, key.replace(/^(parameters|coefficients)\./, ''))),
        EVIDENCE,
        ...STANDING,
      ],
      rows: [
        ...models.map((model) => [
          ...chosen(model.choices),
          evidenceOf(model),
          ...standingOf(model),
        ]),
        ...failed.map(({ choices }) => [...chosen(choices), null, null, null, 'failed']),
      ],
    },
    ...frequencyTables({ frequencies }),
    inclusion: {
      caption: `Effects. The inclusion Bayes factor is the posterior odds over the prior odds.${gap}`,
      columns: [
        text('effect'),
        probability('priorProbability', 'prior'),
        probability('probability', 'posterior'),
        estimate('logBayesFactor', 'log inclusion factor', 'standardError'),
        text('verdict'),
      ],
      rows: inclusion.map((row) => [
        row.effect,
        row.priorProbability,
        row.probability,
        row.logBayesFactor === null
          ? null
          : { value: row.logBayesFactor, standardError: row.standardError ?? 0 },
        row.verdict,
      ]),
    },
    parameters: {
      caption: `Parameters, averaged over the models that have them, whose probability is given.${gap}`,
      columns: [
        text('name', 'parameter'),
        text('scale'),
        estimate('mean', 'mean', 'standardError'),
        number('sd'),
        number('q05', '5%'),
        number('q95', '95%'),
        probability('probability', 'probability'),
        text('verdict'),
      ],
      rows: Object.entries(parameters).map(([name, row]) => [
        name,
        row.scale,
        { value: row.mean, standardError: row.standardError },
        row.sd,
        row.q05,
        row.q95,
        row.probability,
        verdict,
      ]),
    },
  };
}

function sensitivityTables({ scales, priors }: Sensitivity): Record<string, Table> {
  const scaled = {
    all: 'all priors',
    means: 'the priors of means',
    spreads: 'the priors of spreads',
  };
  return {
    models: {
      caption: `Models with the width of ${scaled[priors]} times a factor. ${RANKING}`,
      columns: [
        number('factor'),
        text('name', 'model'),
        EVIDENCE,
        estimate('change', 'change', 'changeStandardError'),
        ...STANDING,
        text('source'),
      ],
      rows: scales.flatMap(({ factor, models }) =>
        models.map((model) => [
          factor,
          model.name,
          evidenceOf(model),
          { value: model.change, standardError: model.changeStandardError },
          ...standingOf(model),
          model.source,
        ]),
      ),
    },
  };
}

export function tablesOf(summary: Summary): Record<string, Table> {
  if (summary.kind === 'influence') return influenceTables(summary);
  if (summary.kind === 'recovery') return recoveryTables(summary);
  if (summary.kind === 'sweep') return sweepTables(summary);
  return summary.kind === 'sensitivity' ? sensitivityTables(summary) : comparisonTables(summary);
}
