/** Predicted shares beside the observed ones, and elasticities. */
import type { Prediction, Share } from '../../workflows/predict/summary.js';
import type { Draw, Figure } from '../charts/figure.js';
import { type Row, rowsPanel } from '../charts/rows.js';
import { html } from '../page/html.js';
import { note, type Section, table, warningList } from '../page/parts.js';
import { COLOURS } from '../page/style.js';
import { percent } from '../numbers.js';
import { predictionNote, predictionTables } from '../tables/prediction.js';

const MOST_ROWS = 60;

/** After a change, the ring is the share before it. */
const rowOf = (label: string, { mean, q05, q95, before, observed }: Share): Row => ({
  label,
  value: mean,
  interval: [q05, q95],
  observed: before?.mean ?? observed,
  text: percent(mean),
});

function sharesFigure({ shares, by, changes }: Prediction): Figure {
  const rows = shares.flatMap((share, k) => [
    rowOf(share.alternative, share),
    ...(by?.levels ?? []).map((own) =>
      rowOf(`${share.alternative}, ${by!.column} ${own.level}`, own.shares[k]),
    ),
  ]);
  const ring = {
    label: changes.length ? 'Before' : 'Data',
    colour: COLOURS.ink,
    shape: 'ring' as const,
  };
  return {
    name: 'predicted shares',
    panels: [rowsPanel(rows.slice(0, MOST_ROWS), { label: 'Share of choices', format: '~%' })],
    legend: [
      ...(rows[0].observed === undefined ? [] : [ring]),
      { label: 'Prediction', colour: COLOURS.model, shape: 'dot' },
    ],
    caption: [
      'Bars are 90% posterior intervals of the expected share. An observed share also varies by chance, the more so in a small group.',
      rows.length > MOST_ROWS && ` These are the first ${MOST_ROWS}; the tables have all.`,
    ],
  };
}

export function predictionSection(prediction: Prediction, draw: Draw): Section {
  return {
    title: prediction.by ? `Predicted shares by ${prediction.by.column}` : 'Predicted shares',
    body: [
      draw(sharesFigure(prediction)),
      predictionTables(prediction).map(
        ({ title, header, rows, align }) =>
          html`<h3>${title}</h3>
            ${table(header, rows, align)}`,
      ),
      note(predictionNote(prediction)),
      warningList(prediction.warnings),
    ],
  };
}
