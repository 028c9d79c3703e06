/** What only a choice model's result has: classes, quantities and goodness of fit. */
import type { PopulationCurve, Result } from '../../workflows/result/result.js';
import { type Draw, type Panel, PANEL_TITLE_HEIGHT, panelTitle } from '../charts/figure.js';
import { toSpread, withError } from '../numbers.js';
import { type Content, html } from '../page/html.js';
import { facts, note, signed, table } from '../page/parts.js';
import { COLOURS } from '../page/style.js';

function cell({ posterior }: Result, name: string): string {
  if (!posterior[name]) return '';
  const { q05, q50, q95 } = posterior[name];
  const [low, middle, high] = [q05, q50, q95].map((value) =>
    signed(toSpread(value, (q95 - q05) / 3)),
  );
  return `${middle} [${low}, ${high}]`;
}

/** A row for each parameter that differs between classes, and a column for each class. */
function classTable(result: Result): Content {
  const count = result.model.classes;
  if (typeof count !== 'number') return false;
  const labels = Array.from({ length: count }, (_, c) => c + 1);
  const stems = Object.keys(result.posterior).flatMap((name) =>
    name.endsWith('.1') ? name.slice(0, -2) : [],
  );
  const rows = stems.map((stem) => [stem, ...labels.map((c) => cell(result, `${stem}.${c}`))]);
  return html`<h3>The classes</h3>
    ${table(['Parameter', ...labels.map((c) => `Class ${c}`)], rows)}
    ${note(
      'Posterior medians with 90% intervals. At each draw the classes are numbered by falling share, so classes of nearly equal share blend into each other here.',
    )}`;
}

function quantityTable(result: Result): Content {
  const quantities = Object.entries(result.model.quantities ?? {});
  const rows = quantities.flatMap(([name, text]) =>
    Object.keys(result.posterior)
      .filter((column) => column === name || column.startsWith(`${name}.`))
      .map((column) => [column, String(text), cell(result, column)]),
  );
  return (
    rows.length > 0 && table(['Quantity', 'Expression', 'Median and 90% interval'], rows, 'll')
  );
}

function curvePanel({ name, points }: PopulationCurve): Panel {
  const marginLeft = 40;
  return (plot, width) => ({
    height: 200,
    marginTop: PANEL_TITLE_HEIGHT + 4,
    marginBottom: 26,
    marginLeft,
    marginRight: 14,
    x: { ticks: 5, label: null, line: true },
    y: { domain: [0, 1], ticks: 4, grid: true, label: null, tickFormat: '.0%', tickSize: 0 },
    marks: [
      plot.line(points, { x: 'value', y: 'share', stroke: COLOURS.model, strokeWidth: 2 }),
      panelTitle(plot, name, width, marginLeft),
    ],
  });
}

export function choiceParts(result: Result, draw: Draw): Content {
  const { name, populations } = result;
  const quantities = quantityTable(result);
  const curves =
    populations &&
    draw({
      name: `${name} distributions`,
      panels: populations.map(curvePanel),
      columns: [2, 1],
      caption:
        'The share of the population that lies below each value, from 2% to 98%, over all classes and averaged over the posterior.',
    });
  return [
    classTable(result),
    (quantities || curves) &&
      html`<h3>Willingness to pay and other quantities</h3>
        ${quantities} ${curves}`,
  ];
}

export function goodnessFacts({ goodnessOfFit: fit }: Result): Content {
  if (!fit) return false;
  const value = fit.standardError
    ? withError(fit.logLikelihood, fit.standardError)
    : fit.logLikelihood.toFixed(2);
  return facts([
    ['Log likelihood at the posterior mean', signed(value)],
    ['With equal shares', signed(fit.nullLogLikelihood.toFixed(2))],
    ['ρ²', signed(fit.rhoSquared.toFixed(3))],
  ]);
}
