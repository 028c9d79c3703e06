import { formatCsv } from '../../data/write.js';
import { type Column, showCell, type Table } from './table.js';

const isText = ({ kind }: Column): boolean => kind === 'text';

/** Line breaks would end a row, and other control characters mean nothing in a document. */
const oneLine = (text: string): string => text.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ');

/** Every digit is kept, and an error has a column of its own. */
export function csvTable({ columns, rows }: Table): string {
  return formatCsv({
    columns: columns.flatMap(({ field, errorField }) => (errorField ? [field, errorField] : field)),
    rows: rows.map((row) =>
      row.flatMap((cell, c) => {
        if (cell === null) return columns[c].errorField ? [NaN, NaN] : NaN;
        return typeof cell === 'object' ? [cell.value, cell.standardError] : cell;
      }),
    ),
  });
}

/** Also keeps GitHub and Pandoc from finding links, citations, mathematics and emoji in a name. */
const escapeMarkdown = (text: string): string =>
  oneLine(text).replace(/[\\`*_[\]{}<>|~^$&#!@:]|(?<=www)\./gi, '\\$&');

export function markdownTable({ caption, columns, rows }: Table): string {
  const line = (cells: string[]): string => `| ${cells.join(' | ')} |\n`;
  const body = rows.map((row) =>
    line(
      row.map((cell, c) =>
        (isText(columns[c]) ? escapeMarkdown : String)(showCell(cell, columns[c])),
      ),
    ),
  );
  return [
    `${escapeMarkdown(caption)}\n\n`,
    line(columns.map(({ title }) => escapeMarkdown(title))),
    line(columns.map((column) => (isText(column) ? '---' : '---:'))),
    ...body,
  ].join('');
}

const LATEX: Record<string, string> = {
  '\\': '\\textbackslash{}',
  '~': '\\ensuremath{\\sim}',
  '^': '\\textasciicircum{}',
  '<': '\\textless{}',
  '>': '\\textgreater{}',
  '|': '\\textbar{}',
  '"': '\\texttt{\\char34}',
  '`': '\\textasciigrave{}',
  // After the \\ that ends a row, these would be read as its options.
  '[': '{[}',
  ']': '{]}',
  '*': '{*}',
};

const escapeLatex = (text: string): string =>
  oneLine(text)
    .replace(/[\\~^<>|"`[\]*&%$#_{}]/g, (character) => LATEX[character] ?? `\\${character}`)
    .replace(/-(?=-)/g, '-{}');

const latexNumber = (text: string): string =>
  text && `$${text.replace('±', '\\pm').replace(/e\+?(-?\d+)$/, ' \\times 10^{$1}')}$`;

/** It needs no package. */
export function latexTable({ caption, columns, rows }: Table): string {
  const line = (cells: string[]): string => `    ${cells.join(' & ')} \\\\`;
  return [
    '\\begin{table}',
    '  \\centering',
    `  \\caption{${escapeLatex(caption)}}`,
    `  \\begin{tabular}{${columns.map((column) => (isText(column) ? 'l' : 'r')).join('')}}`,
    '    \\hline',
    line(columns.map(({ title }) => escapeLatex(title))),
    '    \\hline',
    ...rows.map((row) =>
      line(
        row.map((cell, c) =>
          (isText(columns[c]) ? escapeLatex : latexNumber)(showCell(cell, columns[c])),
        ),
      ),
    ),
    '    \\hline',
    '  \\end{tabular}',
    '\\end{table}\n',
  ].join('\n');
}
