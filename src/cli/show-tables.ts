import { type Command, Option } from 'commander';
import {
  formatTable,
  type TableFormat,
  tableFormats,
  type TableName,
} from '../report/tables/index.js';
import type { Summary } from '../report/tables/contents.js';
import { showCell, type Table } from '../report/tables/table.js';
import { writeJson } from '../node/files.js';
import { ExitCode } from './exit.js';
import { addJsonOption } from './options.js';
import { print, table, warn } from './output.js';

export interface TableFlags {
  json?: boolean;
  format?: TableFormat;
  table?: TableName;
  out?: string;
}

/** `--json` and `--format`. */
export function addFormatOptions(command: Command): Command {
  return addJsonOption(command).addOption(
    new Option('--format <name>', 'print tables for a spreadsheet or a paper')
      .choices(tableFormats)
      .conflicts('json'),
  );
}

export function printSummary(flags: TableFlags, summary: Summary, text: () => string): void {
  print(flags, summary, () =>
    flags.format ? formatTable(summary, flags.format, flags.table).trimEnd() : text(),
  );
}

/** Prints the summary and its warnings, stores it under `--out`, and sets the exit code. */
export function deliverSummary(flags: TableFlags, summary: Summary, text: () => string): void {
  printSummary(flags, summary, text);
  warn(...summary.warnings);
  if (flags.out !== undefined) writeJson(flags.out, summary);
  if (summary.verdict === 'unreliable') process.exitCode = ExitCode.unreliable;
}

/** In aligned columns, for a terminal. */
export function showTable({ columns, rows }: Table): string {
  return table(
    columns.map(({ title }) => title),
    rows.map((row) => row.map((cell, c) => showCell(cell, columns[c]))),
    columns.map(({ kind }) => (kind === 'text' ? 'l' : 'r')).join(''),
  );
}
