/** Each group parameter's posterior beside its prior, on an axis of its own. */

import { column } from '../../diagnostics/expectation.js';
import { weightedDraws } from '../../workflows/result/draws.js';
import type { Quantiles, Result } from '../../workflows/result/result.js';
import { COLOURS } from '../page/style.js';
import { type Figure, type Marks, type Panel, PANEL_TITLE_HEIGHT, panelTitle } from './figure.js';

const MOST_PANELS = 48;
const BINS = 24;
/** How far the axis follows a prior, in widths of the posterior's 90% interval. */
const REACH = 3;

interface Bin {
  middle: number;
  /** As a share of the tallest. */
  height: number;
}

function histogram(values: Float64Array, weights: Float64Array, low: number, high: number): Bin[] {
  const step = (high - low) / BINS;
  const sums = new Float64Array(BINS);
  values.forEach((value, i) => {
    const bin = Math.floor((value - low) / step);
    if (bin >= 0 && bin < BINS) sums[bin] += weights[i];
  });
  const tallest = Math.max(...sums);
  const bins = Array.from(sums, (sum, b) => ({
    middle: low + (b + 0.5) * step,
    height: sum / tallest,
  }));
  const visible = ({ height }: Bin): boolean => height > 0.005;
  return bins.slice(bins.findIndex(visible), bins.findLastIndex(visible) + 1);
}

type Binner = (low: number, high: number) => Bin[];

function parameterPanel(
  title: string,
  posterior: Quantiles,
  prior?: Quantiles,
  bin?: Binner,
): Panel {
  const { q05, q95 } = posterior;
  const span = q95 - q05 || 1e-3 * (Math.abs(q05) || 1);
  const bins = bin?.(q05 - span / 2, q95 + span / 2) ?? [];
  const low = Math.min(
    bins[0]?.middle ?? q05,
    q05,
    Math.max(prior?.q05 ?? q05, q05 - REACH * span),
  );
  const high = Math.max(
    bins.at(-1)?.middle ?? q95,
    q05 + span,
    Math.min(prior?.q95 ?? q95, q95 + REACH * span),
  );
  const inside = (x: number): number => Math.min(high, Math.max(low, x));
  return (plot, width) => {
    const intervals = (own: Quantiles, y: number, colour: string): Marks => [
      plot.ruleY([y], {
        x1: inside(own.q05),
        x2: inside(own.q95),
        stroke: colour,
        strokeWidth: 1.5,
      }),
      plot.ruleY([y], { x1: inside(own.q25), x2: inside(own.q75), stroke: colour, strokeWidth: 5 }),
      plot.dot(
        [own.q05, own.q95].filter((x) => x !== inside(x)),
        {
          x: inside,
          y: () => y,
          symbol: 'triangle',
          rotate: (x: number) => (x < low ? -90 : 90),
          r: 3.5,
          fill: colour,
        },
      ),
    ];
    return {
      height: bin ? 124 : 78,
      marginTop: PANEL_TITLE_HEIGHT,
      marginBottom: 24,
      marginLeft: 12,
      marginRight: 12,
      x: { domain: [low, high], ticks: 3, label: null, line: true, tickSize: 4 },
      y: { domain: [-0.56, bin ? 1 : 0], axis: null },
      marks: [
        plot.areaY(bins, { x: 'middle', y2: 'height', curve: 'basis', fill: COLOURS.pale }),
        intervals(posterior, -0.13, COLOURS.model),
        prior && intervals(prior, -0.36, COLOURS.prior),
        panelTitle(plot, title, width, 12),
      ],
    };
  };
}

export function groupFigure(result: Result): Figure | undefined {
  const all = Object.keys(result.posterior).filter((name) => !/^(cor|median)\./.test(name));
  const names = all.slice(0, MOST_PANELS);
  // Subjects who were fitted alone have a figure of their own, and no group.
  if (names.length === 0 || (result.data.subjects > 1 && result.subjects)) return undefined;
  const draws = result.draws && weightedDraws(result);
  const binner = (name: string): Binner | undefined => {
    const at = draws?.parameters.indexOf(name) ?? -1;
    if (!draws || at < 0) return undefined;
    const values = column(draws.values, draws.parameters.length, at);
    return (low, high) => histogram(values, draws.weights, low, high);
  };
  const panels = names.map((name) => {
    const posterior = result.posterior[name];
    const { scale } = posterior;
    const title = scale === 'log' || scale === 'probit' ? `${name} (${scale})` : name;
    return parameterPanel(title, posterior, result.prior[name], binner(name));
  });
  const hasPrior = Object.keys(result.prior).length > 0;
  return {
    name: `${result.name} posterior`,
    panels,
    columns: [4, 2],
    legend: [
      { label: 'Posterior', colour: COLOURS.model, shape: 'band' },
      ...(hasPrior ? [{ label: 'Prior', colour: COLOURS.prior, shape: 'band' as const }] : []),
    ],
    caption: [
      'Thick and thin lines are central 50% and 90% intervals. ',
      hasPrior
        ? 'The prior’s are rough, from simulation, and end in an arrow where they leave the axis.'
        : 'The prior has no sampler, so it is not drawn.',
      all.length > names.length && ` These are the first ${names.length}; the table has all.`,
    ],
  };
}
