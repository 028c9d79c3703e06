/** A prediction as rows of text, for a terminal or a page. */
import type { Interval, Prediction, Share } from '../../workflows/predict/summary.js';
import { counted, grouped, percent } from '../numbers.js';

export interface TextTable {
  title: string;
  header: string[];
  rows: string[][];
  /** An l for each column of text. */
  align: string;
}

const points = (change: number): string => `${change < 0 ? '' : '+'}${(100 * change).toFixed(1)}`;

const withInterval = ({ mean, q05, q95 }: Interval, show: (value: number) => string): string =>
  `${show(mean)} [${show(q05)}, ${show(q95)}]`;

const shareCells = (share: Share): string[] => [
  share.alternative,
  ...(share.observed === undefined ? [] : [percent(share.observed)]),
  ...(share.before ? [withInterval(share.before, percent)] : []),
  withInterval(share, percent),
  ...(share.change ? [withInterval(share.change, points)] : []),
];

export function predictionTables(prediction: Prediction): TextTable[] {
  const { shares, by, elasticities, changes, tasks } = prediction;
  const header = [
    'alternative',
    ...(shares[0].observed === undefined ? [] : ['observed']),
    ...(changes.length ? ['before', 'after', 'change in points'] : ['predicted']),
  ];
  const where = prediction.for.length ? ` for ${prediction.for.join(', ')}` : '';
  const title = `Shares of ${counted(tasks, 'task')}${changes.length ? `, with ${changes.join(' and ')}${where}` : ''}`;
  const tables = [{ title, header, rows: shares.map(shareCells), align: 'l' }];
  if (by) {
    const rows = by.levels.flatMap((own) =>
      own.shares.map((share) => [own.level, grouped(own.tasks), ...shareCells(share)]),
    );
    tables.push({
      title: `By ${by.column}`,
      header: [by.column, 'tasks', ...header],
      rows,
      align: 'lrl',
    });
  }
  if (elasticities.length) {
    tables.push({
      title: 'Elasticities: the percent change in a share when an attribute rises by 1%',
      header: ['attribute', 'of', 'share of', 'elasticity'],
      rows: elasticities.map((own) => [
        own.attribute,
        own.of,
        own.alternative,
        withInterval(own, (value) => value.toFixed(3)),
      ]),
      align: 'lll',
    });
  }
  return tables;
}

export function predictionNote({ models }: Prediction): string {
  const weights = models.map(({ name, probability }) => `${name} (${percent(probability)})`);
  const source =
    models.length > 1 ? `Averaged over ${weights.join(', ')}` : `From ${models[0].name}`;
  return `${source}. Brackets hold 90% posterior intervals.`;
}
