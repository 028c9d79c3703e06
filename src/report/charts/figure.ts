/** Lays out panels drawn by Observable Plot as one SVG that stands alone, legend included. */

import type * as Library from '@observablehq/plot' with { 'resolution-mode': 'import' };
import { type Content, Html, html } from '../page/html.js';
import { COLOURS, FONT, WIDTHS } from '../page/style.js';

export type Plot = typeof Library;
export type Marks = Library.Markish;

/** One chart, at whatever width it is given. */
export type Panel = (plot: Plot, width: number) => Library.PlotOptions & { height: number };

export interface LegendKey {
  label: string;
  colour: string;
  shape: 'dot' | 'ring' | 'line' | 'band';
}

export interface Figure {
  /** Also the name of its saved file. */
  name: string;
  caption: Content;
  panels: Panel[];
  /** Panels in a row, on a wide and on a narrow screen. */
  columns?: [number, number];
  legend?: LegendKey[];
}

export type Draw = (figure: Figure) => Html;

export const FONT_SIZE = 12;
/** A generous mean, in pixels. */
export const LETTER_WIDTH = 6.6;
const GAP = 16;
const LEGEND_ROW = 20;

export const PANEL_TITLE_HEIGHT = 24;

/** Needs a top margin of PANEL_TITLE_HEIGHT. `indent` is the panel's left margin. */
export const panelTitle = (plot: Plot, title: string, width: number, indent = 0): Marks =>
  plot.text([title], {
    frameAnchor: 'top-left',
    dx: -indent,
    dy: 4 - PANEL_TITLE_HEIGHT,
    fontWeight: 'bold',
    lineWidth: (0.9 * width) / FONT_SIZE,
    textOverflow: 'ellipsis-middle',
  });

function swatch({ shape, colour }: LegendKey): Html {
  if (shape === 'dot') return html`<circle cx="9" cy="8" r="3.5" fill="${colour}" />`;
  if (shape === 'ring') {
    return html`<circle cx="9" cy="8" r="4.5" fill="none" stroke="${colour}" stroke-width="1.5" />`;
  }
  const height = shape === 'band' ? 10 : 2;
  return html`<rect y="${8 - height / 2}" width="18" height="${height}" fill="${colour}" />`;
}

function drawLegend(keys: LegendKey[], width: number): { marks: Html[]; height: number } {
  let [x, y] = [0, 0];
  const marks = keys.map((key) => {
    const length = 38 + LETTER_WIDTH * key.label.length;
    if (x > 0 && x + length > width) [x, y] = [0, y + LEGEND_ROW];
    const place = `translate(${Math.round(x)},${y})`;
    x += length;
    return html`<g transform="${place}">${swatch(key)}<text x="24" y="12">${key.label}</text></g>`;
  });
  return { marks, height: keys.length > 0 ? y + LEGEND_ROW + 6 : 0 };
}

/** Loads the plotting library, which nothing but a report needs. */
export async function openCanvas(): Promise<Draw> {
  // Both are ES modules, which Node 20 loads only through import().
  const [plot, { parseHTML }] = await Promise.all([
    import('@observablehq/plot'),
    import('linkedom'),
  ]);
  const { document } = parseHTML('<!doctype html><html><body></body></html>');

  function drawPanel(options: Library.PlotOptions): Html {
    const svg = plot.plot({ ...options, document });
    svg.querySelector('style')?.remove();
    // Coordinates come with 15 digits.
    for (const element of svg.querySelectorAll('g, g *')) {
      for (const { name, value } of element.attributes) {
        if (value.includes('.')) element.setAttribute(name, value.replace(/(\.\d\d)\d+/g, '$1'));
      }
    }
    return new Html(svg.innerHTML);
  }

  function layOut(figure: Figure, size: keyof typeof WIDTHS, most: number): Html {
    const total = WIDTHS[size];
    // A lone small panel is not stretched over the whole row.
    const columns = Math.min(most, Math.max(figure.panels.length, Math.ceil(most / 2)));
    const width = Math.floor((total - GAP * (columns - 1)) / columns);
    const legend = drawLegend(figure.legend ?? [], total);
    let [top, height] = [legend.height, legend.height];
    const panels = figure.panels.map((panel, i) => {
      const options = panel(plot, width);
      if (i > 0 && i % columns === 0) top = height + GAP / 2;
      height = Math.max(height, top + options.height);
      const place = `translate(${(i % columns) * (width + GAP)},${top})`;
      const marks = drawPanel({ ...options, width });
      return html`<g transform="${place}" text-anchor="middle">${marks}</g>`;
    });
    return html`<svg
      xmlns="http://www.w3.org/2000/svg"
      class="${size}"
      role="img"
      aria-label="${figure.name}"
      width="${total}"
      height="${height}"
      viewBox="0 0 ${total} ${height}"
      font-family="${FONT}"
      font-size="${FONT_SIZE}"
      color="${COLOURS.ink}"
      fill="${COLOURS.ink}"
    >
      <rect width="${total}" height="${height}" fill="#fff" />
      ${legend.marks}${panels}
    </svg>`;
  }

  return (figure) => {
    const [wide, narrow] = figure.columns ?? [1, 1];
    const file = figure.name.replace(/[^\p{L}\p{N}]+/gu, '-').replace(/^-|-$/g, '');
    return html`<figure data-name="${file}">
      ${layOut(figure, 'wide', wide)}${layOut(figure, 'narrow', narrow)}
      <figcaption>${figure.caption}</figcaption>
    </figure>`;
  };
}
