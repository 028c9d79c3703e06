import type { Calibration } from '../../diagnostics/recovery.js';
import type { RecoveredParameter, Recovery } from '../../workflows/recover/summary.js';
import { withError } from '../numbers.js';
import { type Column, type Table, text } from './table.js';

const share = (field: string, title: string): Column => ({ field, title, kind: 'fixed' });

export function calibrationSentence(
  { models }: Recovery,
  { mean, expected, standardError }: Calibration,
): string {
  return (
    `Calibration: the posterior probability of ${models[0].name} averages ` +
    `${withError(mean, standardError)} over all sets, and should average ${expected.toFixed(3)}.`
  );
}

function typicalMiss({ truths, medians }: RecoveredParameter): number {
  const misses = Float64Array.from(truths, (truth, i) => Math.abs(medians[i] - truth)).sort();
  return (misses[(misses.length - 1) >> 1] + misses[misses.length >> 1]) / 2;
}

export function recoveryTables({ models, confusion, parameters }: Recovery): Record<string, Table> {
  return {
    models: {
      caption: 'Each row gives the share of one model’s data sets that each model wins.',
      columns: [
        text('model', 'true model'),
        { field: 'sets', title: 'sets', kind: 'count' },
        ...models.map(({ name }) => share(name, name)),
      ],
      rows: models.map(({ name, sets }, k) => [name, sets, ...confusion[k]]),
    },
    parameters: {
      caption:
        'The typical miss is the median distance of the posterior median from the truth. ' +
        'Coverage is the share of sets whose 90% interval holds the truth.',
      columns: [
        text('model'),
        text('name', 'parameter'),
        { field: 'typicalMiss', title: 'typical miss', kind: 'number' },
        share('coverage', 'coverage'),
      ],
      rows: parameters.map((one) => [one.model, one.name, typicalMiss(one), one.coverage]),
    },
  };
}
