/** Models of the same data, the best first. */

import { logBayesFactor } from '../../diagnostics/comparison.js';
import type { Verdict } from '../../diagnostics/verdict.js';
import type { Comparison, RankedModel } from '../../workflows/compare.js';
import type { Draw, LegendKey } from '../charts/figure.js';
import { type Row, rowsPanel } from '../charts/rows.js';
import { counted, showProbability, withError } from '../numbers.js';
import { type Content, type Html, html } from '../page/html.js';
import {
  badge,
  bayesFactor,
  captionedTable,
  folded,
  note,
  signed,
  table,
  warningList,
} from '../page/parts.js';
import { COLOURS } from '../page/style.js';
import { frequencyTables } from '../tables/contents.js';

const MOST_DRAWN = 24;
const MOST_PAIRED = 8;
const MOST_OPEN_WARNINGS = 6;

const colourOf = (verdict: Verdict): string => COLOURS[verdict === 'reliable' ? 'model' : verdict];

/** A log Bayes factor with two standard errors on either side. */
export function factorRow(label: string, value: number, error: number, verdict: Verdict): Row {
  return {
    label,
    value,
    interval: [value - 2 * error, value + 2 * error],
    text: signed(withError(value, error)),
    colour: colourOf(verdict),
  };
}

/** Empty if all are reliable. */
export function verdictLegend(items: { verdict: Verdict }[]): LegendKey[] {
  const present = (['reliable', 'doubtful', 'unreliable'] as const).filter((one) =>
    items.some(({ verdict }) => verdict === one),
  );
  if (present.every((verdict) => verdict === 'reliable')) return [];
  return present.map((label) => ({ label, colour: colourOf(label), shape: 'dot' }));
}

function headline({ models, verdict }: Pick<Comparison, 'models' | 'verdict'>): Content {
  const [best, next] = models;
  if (!next) return undefined;
  const lead = -next.logBayesFactor;
  const inLogs = signed(withError(lead, next.logBayesFactorStandardError));
  const finding =
    lead <= 2 * next.logBayesFactorStandardError
      ? html`<b>${best.name}</b> and <b>${next.name}</b> lead, too closely for these estimates to
          order them: their log Bayes factor is ${inLogs}.`
      : html`<b>${best.name}</b> has the highest marginal likelihood. Its Bayes factor over
          ${next.name}, the next best, is ${bayesFactor(lead)} (log ${inLogs}).`;
  const caution =
    verdict !== 'reliable' &&
    html`This comparison is ${badge(verdict)}, so read the warnings before you rely on it.`;
  return html`<p class="lead">${finding} ${caution}</p>`;
}

function rankingTable(models: RankedModel[]): Html {
  const rows = models.map((model, i) => [
    model.name,
    withError(model.logMarginalLikelihood, model.standardError),
    i === 0 ? '' : withError(model.logBayesFactor, model.logBayesFactorStandardError),
    i === 0 ? '' : bayesFactor(-model.logBayesFactor),
    showProbability(model.probability, model.probabilityStandardError),
    badge(model.verdict),
  ]);
  const factors = ['Log Bayes factor against the best', 'Bayes factor of the best over it'];
  return table(['Model', 'Log marginal likelihood', ...factors, 'Probability', 'Verdict'], rows);
}

function pairTable(models: RankedModel[]): Html {
  const rows = models.map((first) => [
    first.name,
    ...models.map((second) => {
      const { value, standardError } = logBayesFactor(first, second);
      return first === second ? '' : withError(value, standardError);
    }),
  ]);
  const header = ['', ...models.map(({ name }) => name)];
  return folded('Log Bayes factors of each row over each column', table(header, rows));
}

export function warningsOf({ warnings }: Pick<Comparison, 'warnings'>): Content {
  const rest = warnings.slice(MOST_OPEN_WARNINGS);
  return [
    warningList(warnings.slice(0, MOST_OPEN_WARNINGS)),
    rest.length > 0 && folded(counted(rest.length, 'more warning'), warningList(rest)),
  ];
}

export function ranking(comparison: Omit<Comparison, 'kind'>, draw: Draw): Content {
  const { models, data } = comparison;
  const drawn = models.slice(0, MOST_DRAWN);
  const rows = drawn.map(({ name, logBayesFactor, standardError, verdict }) => ({
    ...factorRow(name, logBayesFactor, standardError, verdict),
    text: signed(logBayesFactor.toFixed(2)),
  }));
  const subjects = data.subjects > 0 ? ` from ${counted(data.subjects, 'subject')}` : '';
  return [
    headline(comparison),
    draw({
      name: 'ranking',
      panels: [rowsPanel(rows, { label: 'Log marginal likelihood, less the best', origin: 0 })],
      legend: verdictLegend(drawn),
      caption: [
        'Error bars span two standard errors of each model’s own estimate on either side, and ',
        'may be narrower than the dot.',
        models.length > drawn.length && ` These are the best ${drawn.length}; the table has all.`,
      ],
    }),
    rankingTable(models),
    note(
      `${counted(models.length, 'model')} of the same ${counted(data.trials, 'observation')}` +
        `${subjects}. Probabilities assume equal prior odds among these models.`,
    ),
    Object.values(frequencyTables(comparison)).map((one) => captionedTable(one)),
    models.length > 2 && models.length <= MOST_PAIRED && pairTable(models),
    warningsOf(comparison),
  ];
}
