/** The data beside posterior predictions. */

import type { FitStatistic } from '../../model-file/model.js';
import type { Result } from '../../workflows/result/result.js';
import { percent } from '../numbers.js';
import { COLOURS } from '../page/style.js';
import { type Figure, type Panel, PANEL_TITLE_HEIGHT, panelTitle } from './figure.js';
import { rowsPanel } from './rows.js';

const OUTCOME_COLOURS = [COLOURS.model, COLOURS.second, '#2a8c6a', '#9a5bb5', '#b79a10', '#6b7683'];
const MOST_SHARES = 60;

const isShare = ({ statistic }: FitStatistic): boolean => statistic === 'share';
const distinct = (names: string[]): string[] => [...new Set(names)];

export function sharesFigure({ name, fit }: Result): Figure | undefined {
  const shares = fit.filter(isShare);
  const accuracy = shares.every(({ outcome }) => outcome === 'correct' || outcome === 'error');
  const all = accuracy ? shares.filter(({ outcome }) => outcome === 'correct') : shares;
  if (all.length === 0) return undefined;
  const choices = all.every(({ outcome }) => outcome === '');
  const what = accuracy ? 'Accuracy' : `Share of ${choices ? 'choices' : 'responses'}`;
  const rows = all.slice(0, MOST_SHARES).map(({ cell, outcome, observed, predicted }) => ({
    label: accuracy || choices ? cell : `${cell}: ${outcome}`,
    value: predicted.mean,
    interval: [predicted.q05, predicted.q95] as [number, number],
    observed,
    text: percent(observed),
  }));
  return {
    name: `${name} ${what.toLowerCase()}`,
    panels: [rowsPanel(rows, { label: what, format: '~%' })],
    legend: [
      { label: 'Data', colour: COLOURS.ink, shape: 'ring' },
      { label: 'Prediction', colour: COLOURS.model, shape: 'dot' },
    ],
    caption: [
      `${what}, pooled over subjects, with the 90% interval of data simulated from the posterior. `,
      'The observed value is written at the right.',
      all.length > rows.length && ` These are the first ${rows.length} of ${all.length}.`,
    ],
  };
}

/** A quantile of the times, with the share of all trials of its cell that it has below it. */
interface Point extends FitStatistic {
  colour: string;
  observedShare: number;
  predictedShare: number;
}

function cellPanel(points: Point[], times: [number, number], top: number): Panel {
  const marginLeft = 38;
  const time = ({ predicted }: Point): number => predicted.mean;
  const prediction = { y: 'predictedShare', stroke: 'colour' };
  return (plot, width) => ({
    height: 210,
    marginTop: PANEL_TITLE_HEIGHT + 4,
    marginBottom: 40,
    marginLeft,
    marginRight: 10,
    color: { type: 'identity' },
    x: {
      domain: times,
      inset: 8,
      ticks: 4,
      label: 'Response time (s)',
      labelAnchor: 'center',
      labelArrow: 'none',
      labelOffset: 36,
    },
    y: {
      domain: [0, top],
      nice: 4,
      ticks: 4,
      grid: true,
      label: null,
      tickFormat: '.0%',
      tickSize: 0,
    },
    marks: [
      plot.line(points, { ...prediction, x: time, z: 'outcome' }),
      plot.ruleY(points, {
        ...prediction,
        x1: ({ predicted }: Point) => predicted.q05,
        x2: ({ predicted }: Point) => predicted.q95,
        marker: 'tick',
      }),
      plot.dot(points, { x: 'observed', y: 'observedShare', r: 3.5, stroke: 'colour' }),
      panelTitle(plot, points[0].cell, width, marginLeft),
    ],
  });
}

export function quantilesFigure({ name, fit }: Result): Figure | undefined {
  const outcomes = distinct(fit.map(({ outcome }) => outcome));
  const colourOf = (outcome: string): string =>
    OUTCOME_COLOURS[outcomes.indexOf(outcome) % OUTCOME_COLOURS.length];
  const shares = fit.filter(isShare);
  const points = fit.flatMap((one): Point[] => {
    const share = shares.find(({ cell, outcome }) => cell === one.cell && outcome === one.outcome);
    if (!share || !/^q\d+$/.test(one.statistic)) return [];
    const level = Number(one.statistic.slice(1)) / 100;
    const [observedShare, predictedShare] = [level * share.observed, level * share.predicted.mean];
    return [{ ...one, colour: colourOf(one.outcome), observedShare, predictedShare }];
  });
  if (points.length === 0) return undefined;
  const times = points.flatMap(({ observed, predicted }) => [
    observed,
    predicted.q05,
    predicted.q95,
  ]);
  const top = Math.max(...points.flatMap((point) => [point.observedShare, point.predictedShare]));
  const range: [number, number] = [Math.min(...times), Math.max(...times)];
  const cells = distinct(points.map(({ cell }) => cell));
  return {
    name: `${name} response times`,
    panels: cells.map((own) =>
      cellPanel(
        points.filter(({ cell }) => cell === own),
        range,
        top,
      ),
    ),
    columns: [cells.length === 4 ? 2 : 3, 1],
    legend: [
      { label: 'Data', colour: COLOURS.ink, shape: 'ring' },
      { label: 'Prediction', colour: COLOURS.ink, shape: 'line' },
      ...outcomes.map((label) => ({ label, colour: colourOf(label), shape: 'band' as const })),
    ],
    caption:
      'The share of a cell’s trials that have ended in each response by a given time, at the 10th, ' +
      '30th, 50th, 70th and 90th percentiles, pooled over subjects. Bars are 90% predictive ' +
      'intervals of those times.',
  };
}
