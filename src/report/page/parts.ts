/** The pieces that sections are made of. */

import type { Verdict } from '../../diagnostics/verdict.js';
import { showFactor } from '../numbers.js';
import { showCell, type Table } from '../tables/table.js';
import { type Content, type Html, html } from './html.js';

export interface Section {
  title: string;
  body: Content;
  /** Shown beside the title. */
  aside?: Content;
  /** True if it shows only its title until it is opened. */
  folded?: boolean;
}

export const badge = (verdict: Verdict): Html =>
  html`<span class="badge ${verdict}">${verdict}</span>`;

/** A formatted number with a true minus sign, and its error on the same line. */
export const signed = (text: string): string =>
  text.replace(/^-/, '−').replace(' ± ', '\u00a0±\u00a0');

export function bayesFactor(logFactor: number): Html {
  const [base, power] = showFactor(logFactor).split('^');
  return html`${base}${power !== undefined && html`<sup>${signed(power)}</sup>`}`;
}

/** `align` has an l for each column of text. The others hold numbers, and go right. */
export function table(header: string[], rows: Content[][], align: string = 'l'): Html {
  const titles = header.map((title, c) =>
    align[c] === 'l' ? html`<th class="text">${title}</th>` : html`<th>${title}</th>`,
  );
  const cell = (content: Content, c: number): Html =>
    align[c] === 'l'
      ? html`<td class="text">${content}</td>`
      : html`<td>${typeof content === 'string' ? signed(content) : content}</td>`;
  const line = (cells: Html[]): Html =>
    html`<tr>
      ${cells}
    </tr>`;
  return html`<div class="scroll" tabindex="0">
    <table>
      <thead>
        ${line(titles)}
      </thead>
      <tbody>
        ${rows.map((row) => line(row.map(cell)))}
      </tbody>
    </table>
  </div>`;
}

export const folded = (summary: string, body: Content): Html =>
  html`<details>
    <summary>${summary}</summary>
    ${body}
  </details>`;

export const note = (text: Content): Html => html`<p class="note">${text}</p>`;

export const captionedTable = ({ caption, columns, rows }: Table): Content => [
  table(
    columns.map(({ title }) => title),
    rows.map((row) => row.map((cell, c) => showCell(cell, columns[c]))),
    columns.map(({ kind }) => (kind === 'text' ? 'l' : 'r')).join(''),
  ),
  note(caption),
];

export const warningList = (warnings: string[]): Content =>
  warnings.length > 0 &&
  html`<ul class="warnings">
    ${warnings.map((warning) => html`<li>${warning}</li>`)}
  </ul>`;

export function facts(entries: [label: string, value: Content][]): Html {
  const items = entries.map(
    ([label, value]) =>
      html`<div>
        <dt>${label}</dt>
        <dd>${value}</dd>
      </div>`,
  );
  return html`<dl class="facts">${items}</dl>`;
}
