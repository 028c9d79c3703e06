import type { RunningPoint, TailPoint } from '../../diagnostics/curves.js';
import type { Result } from '../../workflows/result/result.js';
import { signed } from '../page/parts.js';
import { COLOURS } from '../page/style.js';
import { type Figure, type Panel, PANEL_TITLE_HEIGHT, panelTitle } from './figure.js';

const FRAME = {
  height: 240,
  marginTop: PANEL_TITLE_HEIGHT + 4,
  marginRight: 28,
  marginBottom: 42,
};
const X_AXIS = { labelAnchor: 'center', labelArrow: 'none', labelOffset: 38, ticks: 4 } as const;

/** Room for the longest label of a linear axis over these values, at up to ten ticks. */
function marginFor(values: number[]): number {
  const finite = values.filter(Number.isFinite);
  const ends = [Math.min(...finite), Math.max(...finite)];
  const decimals = Math.min(6, Math.max(0, Math.ceil(1 - Math.log10(ends[1] - ends[0]))));
  return 18 + 7 * Math.max(...ends.map((end) => end.toFixed(decimals).length));
}

function runningPanel(points: RunningPoint[], final: number): Panel {
  const edge = (errors: number) => (point: RunningPoint) =>
    point.logMarginalLikelihood + errors * point.standardError;
  const marginLeft = marginFor([...points.map(edge(-2)), ...points.map(edge(2)), final]);
  return (plot, width) => ({
    ...FRAME,
    marginLeft,
    x: { ...X_AXIS, label: 'Draws', zero: true, tickFormat: ',~f' },
    y: { label: null, grid: true, ticks: 5, nice: true, tickFormat: '~f' },
    marks: [
      plot.areaY(points, { x: 'draws', y1: edge(-2), y2: edge(2), fill: COLOURS.pale }),
      plot.ruleY([final], { stroke: COLOURS.muted, strokeDasharray: '3 3' }),
      plot.line(points, { x: 'draws', y: edge(0), stroke: COLOURS.model, strokeWidth: 2 }),
      panelTitle(plot, 'Running log marginal likelihood', width, marginLeft),
    ],
  });
}

/** Round ticks for a log axis over these values. */
function logTicks(values: number[], most: number): number[] {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const ticksAt = (digits: number[]): number[] => {
    const ticks: number[] = [];
    for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power++) {
      ticks.push(...digits.map((digit) => digit * 10 ** power));
    }
    return ticks.filter((tick) => tick >= low && tick <= high);
  };
  const fine = [
    [1, 1.2, 1.5, 2, 3, 4, 5, 7],
    [1, 2, 5],
  ]
    .map(ticksAt)
    .find(({ length }) => length <= most);
  const powers = ticksAt([1]);
  return fine ?? powers.filter((_, i) => i % Math.ceil(powers.length / most) === 0);
}

function tailPanel(points: TailPoint[], paretoK: number): Panel {
  const shown = points.filter(({ weight }) => weight > 0);
  const ceiling = 10 * Math.max(...shown.map(({ weight }) => weight));
  const fitted = shown.filter((point) => point.fitted > 0 && point.fitted < ceiling);
  const marginLeft = 44;
  return (plot, width) => ({
    ...FRAME,
    marginLeft,
    x: {
      ...X_AXIS,
      type: 'log',
      reverse: true,
      ticks: logTicks(
        shown.map(({ exceedance }) => exceedance),
        6,
      ),
      label: 'Share of draws that weigh more',
      tickFormat: (share: number) => `${Number((100 * share).toPrecision(2))}%`,
      inset: 6,
    },
    y: {
      type: 'log',
      label: null,
      grid: true,
      ticks: logTicks(
        shown.map(({ weight }) => weight),
        7,
      ),
      tickFormat: (weight: number) =>
        weight < 1e-3 ? weight.toExponential(0) : String(Number(weight.toPrecision(2))),
      inset: 6,
    },
    marks: [
      plot.line(fitted, { x: 'exceedance', y: 'fitted', stroke: COLOURS.second, strokeWidth: 2 }),
      plot.dot(shown, { x: 'exceedance', y: 'weight', r: 2.5, fill: COLOURS.ink }),
      panelTitle(
        plot,
        `Largest weights over the mean (k = ${signed(paretoK.toFixed(2))})`,
        width,
        marginLeft,
      ),
    ],
  });
}

export function convergenceFigure(result: Result): Figure | undefined {
  const { running, tail } = result.curves;
  const { paretoK } = result.diagnostics;
  const figure: Required<Figure> = {
    name: `${result.name} convergence`,
    caption: '',
    columns: [2, 1],
    panels: [],
    legend: [],
  };
  if (running.length > 1) {
    figure.panels.push(runningPanel(running, result.logMarginalLikelihood));
    figure.legend.push({ label: 'Estimate ± 2 errors', colour: COLOURS.pale, shape: 'band' });
    figure.caption +=
      'The estimate should settle inside its band: late upward jumps mean that a few draws ' +
      'carry the weight. ';
  }
  if (paretoK !== null && tail.some(({ weight }) => weight > 0)) {
    figure.panels.push(tailPanel(tail, paretoK));
    figure.legend.push(
      { label: 'Weights', colour: COLOURS.ink, shape: 'dot' },
      { label: 'Pareto fit', colour: COLOURS.second, shape: 'line' },
    );
    figure.caption +=
      'The steeper the largest weights rise, the larger is k. A steep rise matters only where ' +
      'they reach many times the mean.';
  }
  return figure.panels.length > 0 ? figure : undefined;
}
