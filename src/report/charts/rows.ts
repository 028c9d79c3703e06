/** The chart of rankings, inclusion factors, shares and speeds: one labelled value in each row. */

import { COLOURS } from '../page/style.js';
import { FONT_SIZE, LETTER_WIDTH, type Panel } from './figure.js';

export interface Row {
  label: string;
  value: number;
  interval?: [number, number];
  /** Written at the right. */
  text: string;
  colour?: string;
  /** A second value, drawn as a ring. */
  observed?: number;
}

export interface RowAxis {
  label: string;
  /** Where a line is drawn, from which bars grow. */
  origin?: number;
  log?: boolean;
  format?: string;
}

const longest = (texts: string[]): number =>
  LETTER_WIDTH * Math.max(...texts.map(({ length }) => length));

function domainOf(rows: Row[], { origin, log }: RowAxis): [number, number] {
  const values = rows.flatMap((row) => [
    row.value,
    ...(row.interval ?? []),
    row.observed ?? row.value,
  ]);
  if (origin !== undefined) values.push(origin);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  if (log) return [10 ** Math.floor(Math.log10(low)), 10 ** Math.floor(Math.log10(high) + 1)];
  const pad = 0.05 * (high - low || 1);
  return [low - pad, high + pad];
}

export function rowsPanel(rows: Row[], axis: RowAxis): Panel {
  return (plot, width) => {
    const labelWidth = Math.ceil(longest(rows.map(({ label }) => label))) + 14;
    // Labels too long for the margin go above their rows.
    const stacked = labelWidth > 0.34 * width;
    const marginRight = Math.ceil(longest(rows.map(({ text }) => text))) + 14;
    const marginLeft = stacked ? 16 : labelWidth;
    const domain = domainOf(rows, axis);
    const ticks = Math.max(2, Math.floor((width - marginLeft - marginRight) / 80));
    const y = (_: Row, i: number): number => i;
    const colour = (row: Row): string => row.colour ?? COLOURS.model;
    const dy = stacked ? 8 : 0;
    const bar = { y, dy, stroke: colour };
    const { origin } = axis;
    return {
      height: rows.length * (stacked ? 38 : 26) + 46,
      marginTop: 4,
      marginBottom: 42,
      marginLeft,
      marginRight,
      color: { type: 'identity' },
      x: { type: axis.log ? 'log' : 'linear', domain, axis: null },
      y: { type: 'point', domain: rows.map(y), padding: 0.5, axis: null },
      marks: [
        plot.gridX({ ticks }),
        plot.axisX({ ticks, tickFormat: axis.format }),
        plot.text([axis.label], {
          frameAnchor: 'bottom',
          dx: width < 500 ? (marginRight - marginLeft) / 2 : 0,
          dy: 38,
        }),
        plot.ruleY(rows, { y, dy, stroke: COLOURS.line }),
        origin === undefined
          ? null
          : [
              plot.ruleY(rows, { ...bar, x1: origin, x2: 'value', strokeWidth: 12, opacity: 0.16 }),
              plot.ruleX([origin], { stroke: COLOURS.muted }),
            ],
        plot.ruleY(rows, {
          ...bar,
          x1: (row: Row) => row.interval?.[0],
          x2: (row: Row) => row.interval?.[1],
          strokeWidth: 1.5,
          marker: 'tick',
        }),
        plot.dot(rows, { x: 'value', y, dy, r: 3.5, fill: colour }),
        plot.dot(rows, { x: 'observed', y, dy, r: 5, stroke: COLOURS.ink }),
        plot.text(rows, {
          y,
          text: 'label',
          frameAnchor: 'left',
          dx: -marginLeft,
          dy: -dy,
          lineWidth: width / FONT_SIZE,
          textOverflow: 'ellipsis-middle',
        }),
        plot.text(rows, { y, dy, text: 'text', frameAnchor: 'right', dx: marginRight - 1 }),
      ],
    };
  };
}
