/** Results go to standard output; progress and warnings to standard error. */

import { createColors } from 'picocolors';

export { grouped, withError } from '../report/numbers.js';

const coloured = (stream: NodeJS.WriteStream): boolean =>
  stream.isTTY === true && !process.env.NO_COLOR && process.env.TERM !== 'dumb';

export const colours = createColors(coloured(process.stdout));

/** Indented for two levels, with each deeper value on one line. No JSON string holds a line break. */
const json = (value: unknown): string =>
  JSON.stringify(value, null, 2).replace(/\n( {6,}| {4}(?=[\]}]))/g, ' ');

interface Receiver {
  print(value: unknown, text: string): void;
  warn(warning: string): void;
}

let receiver: Receiver | undefined;

/** Sends all that is printed from now on to a program, and not to the terminal. */
export function divertOutput(to: Receiver): void {
  receiver = to;
}

/** Prints the value as JSON under `--json`, and otherwise the text for a person. */
export function print(flags: { json?: boolean }, value: unknown, text: () => string): void {
  if (receiver) return receiver.print(value, text());
  process.stdout.write(`${flags.json ? json(value) : text()}\n`);
}

export function warn(...warnings: string[]): void {
  if (receiver) return warnings.forEach(receiver.warn);
  const label = createColors(coloured(process.stderr)).yellow('warning:');
  for (const warning of warnings) process.stderr.write(`${label} ${warning}\n`);
}

/** Aligned columns. `align` has an l or r for each; by default all but the first go right. */
export function table(header: string[], rows: string[][], align: string = 'l'): string {
  const widths = header.map((title, c) =>
    rows.reduce((width, row) => Math.max(width, row[c].length), title.length),
  );
  const line = (cells: string[]): string =>
    cells
      .map((cell, c) => (align[c] === 'l' ? cell.padEnd(widths[c]) : cell.padStart(widths[c])))
      .join('  ')
      .trimEnd();
  return [colours.dim(line(header)), ...rows.map(line)].join('\n');
}
