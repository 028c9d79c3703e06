/** How often each model wins on data that each made, and how well its parameters come back. */

import type { RecoveredParameter, Recovery } from '../../workflows/recover/summary.js';
import { type Draw, type Panel, PANEL_TITLE_HEIGHT, panelTitle } from '../charts/figure.js';
import { rowsPanel } from '../charts/rows.js';
import { type Content, html } from '../page/html.js';
import { badge, captionedTable, folded, type Section } from '../page/parts.js';
import { COLOURS } from '../page/style.js';
import { calibrationSentence, recoveryTables } from '../tables/recovery.js';
import { warningsOf } from './ranking.js';

const MOST_PANELS = 24;
const MOST_POINTS = 200;
const RANK_BINS = 10;

function truthPanel({ name, truths, medians }: RecoveredParameter): Panel {
  const points = truths.slice(0, MOST_POINTS).map((truth, i) => [truth, medians[i]]);
  const ends = [Math.min(...points.flat()), Math.max(...points.flat())];
  return (plot, width) => ({
    height: 170,
    marginTop: PANEL_TITLE_HEIGHT,
    x: { ticks: 3 },
    y: { ticks: 3 },
    marks: [
      panelTitle(plot, name, width, 40),
      plot.line(
        ends.map((end) => [end, end]),
        { stroke: COLOURS.prior },
      ),
      plot.dot(points, { r: 2, fill: COLOURS.model }),
    ],
  });
}

function rankPanel({ name, ranks }: RecoveredParameter): Panel {
  const counts = new Array<number>(RANK_BINS).fill(0);
  for (const rank of ranks) counts[Math.min(RANK_BINS - 1, Math.floor(rank * RANK_BINS))]++;
  const edge = (shift: number) => (_: number, bin: number) => (bin + shift) / RANK_BINS;
  return (plot, width) => ({
    height: 130,
    marginTop: PANEL_TITLE_HEIGHT,
    x: { ticks: 2 },
    y: { ticks: 3 },
    marks: [
      panelTitle(plot, name, width, 40),
      plot.rectY(counts, { x1: edge(0), x2: edge(1), y: counts, fill: COLOURS.pale }),
      plot.ruleY([ranks.length / RANK_BINS], { stroke: COLOURS.muted }),
    ],
  });
}

function parameterFigures({ parameters, source }: Recovery, model: string, draw: Draw): Content {
  const own = parameters.filter((one) => one.model === model && !/^(cor|median)\./.test(one.name));
  const drawn = own.slice(0, MOST_PANELS);
  const figure = (name: string, panel: typeof truthPanel, caption: string): Content =>
    draw({
      name: `${name} of ${model}`,
      panels: drawn.map(panel),
      columns: [4, 2],
      caption: [caption, own.length > drawn.length && ` These are the first ${drawn.length}.`],
    });
  return (
    drawn.length > 0 &&
    folded(`The parameters of ${model}`, [
      figure(
        'recovery',
        truthPanel,
        'Each set’s posterior median (up) against its truth (across).',
      ),
      source === 'prior' &&
        figure(
          'ranks',
          rankPanel,
          'How much of the posterior lies below the truth. The bars should be level, but for chance.',
        ),
    ])
  );
}

export function recoverySection(recovery: Recovery, draw: Draw): Section {
  const { models, confusion, calibration, source } = recovery;
  const tables = recoveryTables(recovery);
  const rows = models.map(({ name, sets }, k) => ({
    label: name,
    value: confusion[k][k],
    text: `${Math.round(confusion[k][k] * sets)} of ${sets}`,
  }));
  const origin = source === 'prior' ? 'its prior' : 'given parameters';
  return {
    title: 'Recovery',
    aside: badge(recovery.verdict),
    body: [
      html`<p class="lead">
        Each model made data sets on the design of the data, from ${origin}.
        ${calibration ? calibrationSentence(recovery, calibration) : ''}
      </p>`,
      models.length > 1 && [
        draw({
          name: 'model recovery',
          panels: [rowsPanel(rows, { label: 'Share of its own sets that it wins', origin: 0 })],
          caption: 'A model that seldom wins on its own data cannot be found with this design.',
        }),
        captionedTable(tables.models),
      ],
      models.map(({ name }) => parameterFigures(recovery, name, draw)),
      folded('All parameters', captionedTable(tables.parameters)),
      warningsOf(recovery),
    ],
  };
}
