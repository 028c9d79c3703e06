/** Which sections a report has, and in what order. */

import { areSameData, compare } from '../workflows/compare.js';
import type { Result } from '../workflows/result/result.js';
import { type Draw, openCanvas } from './charts/figure.js';
import { bestOfSweep, readInput, type Reportable } from './inputs.js';
import { counted } from './numbers.js';
import { wholePage } from './page/frame.js';
import { note, type Section } from './page/parts.js';
import { benchSection } from './sections/bench.js';
import { influenceSection } from './sections/influence.js';
import { modelSection } from './sections/model.js';
import { predictionSection } from './sections/prediction.js';
import { ranking } from './sections/ranking.js';
import { recoverySection } from './sections/recovery.js';
import { sensitivitySection } from './sections/sensitivity.js';
import { sweepSection } from './sections/sweep.js';

/** A model's section takes some hundred kilobytes. */
const MOST_DETAILED = 16;

interface Given {
  result: Result;
  file?: string;
}

/** Results of the same data: their ranking, then each in detail, with only the best unfolded. */
function resultSections(given: Given[], draw: Draw, title: string): Section[] {
  if (given.length === 1) return [modelSection(given[0].result, draw)];
  const comparison = compare(given.map(({ result, file }) => file ?? result));
  const ranked = given
    .map(({ result }) => result)
    .sort((a, b) => b.logMarginalLikelihood - a.logMarginalLikelihood)
    .slice(0, MOST_DETAILED);
  const cut =
    given.length > ranked.length &&
    note(`The best ${ranked.length} follow in detail. For another, make a report of it alone.`);
  return [
    { title, body: [ranking(comparison, draw), cut] },
    ...ranked.map((result, i) => ({
      ...modelSection({ ...result, name: comparison.models[i].name }, draw),
      folded: i > 0,
    })),
  ];
}

function summarySections(input: Reportable, draw: Draw, file?: string): Section[] {
  switch (input.kind) {
    case 'comparison':
      return [{ title: 'Comparison', body: ranking(input, draw) }];
    case 'sensitivity':
      return [sensitivitySection(input, draw)];
    case 'influence':
      return [influenceSection(input, draw)];
    case 'prediction':
      return [predictionSection(input, draw)];
    case 'recovery':
      return [recoverySection(input, draw)];
    case 'bench':
      return [benchSection(input, draw)];
    case 'sweep': {
      const best = file === undefined ? undefined : bestOfSweep(input, file);
      return [sweepSection(input, draw), ...(best ? [modelSection(best, draw)] : [])];
    }
    case 'estimate':
      return [];
  }
}

function titleOf(inputs: Reportable[], dataSets: number): string {
  if (inputs.every(({ kind }) => kind === 'bench')) return 'Device benchmark';
  if (inputs.every(({ kind }) => kind === 'prediction')) return 'Forecast';
  const unranked = dataSets === inputs.filter(({ kind }) => kind !== 'prediction').length;
  return unranked ? 'Marginal likelihood' : 'Bayesian model comparison';
}

/** The results' predicted shares by each of these columns. */
async function predictionsBy(inputs: Reportable[], columns: string[]): Promise<Reportable[]> {
  const results = inputs.filter((input) => input.kind === 'estimate');
  const predictions: Reportable[] = [];
  for (const by of columns) {
    const { predict } = await import('../workflows/predict/index.js');
    predictions.push(await predict(results, { by }));
  }
  return predictions;
}

export async function compose(
  given: (Reportable | string)[],
  { title, by = [] }: { title?: string; by?: string | string[] },
): Promise<string> {
  const inputs = given.map(readInput);
  inputs.push(...(await predictionsBy(inputs, [by].flat())));
  const files = given.map((one) => (typeof one === 'string' ? one : undefined));
  const draw = await openCanvas();
  const byData: Given[][] = [];
  inputs.forEach((result, i) => {
    if (result.kind !== 'estimate') return;
    const same = byData.find((own) =>
      own.every((other) => areSameData(other.result.data, result.data)),
    );
    if (same) same.push({ result, file: files[i] });
    else byData.push([{ result, file: files[i] }]);
  });
  const results = byData.flatMap((own, i) =>
    resultSections(own, draw, byData.length > 1 ? `Ranking on data set ${i + 1}` : 'Ranking'),
  );
  const summaries = inputs.flatMap((input, i) => summarySections(input, draw, files[i]));
  const preface =
    byData.length > 1 &&
    note(
      `These results are on ${counted(byData.length, 'different data set')}. Marginal likelihoods ` +
        'can be compared only between models of the same data.',
    );
  return wholePage(title ?? titleOf(inputs, byData.length), preface, [...results, ...summaries]);
}
