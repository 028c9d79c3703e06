import { type Command, Option } from 'commander';
import {
  formatTable,
  type TableFormat,
  tableFormats,
  type TableName,
} from '../report/tables/index.js';
import type { Summary } from '../report/tables/contents.js';
import { showCell, type Table } from '../report/tables/table.js';
import { addJsonOption } from './options.js';
import { print, table } from './output.js';

export interface TableFlags {
  json?: boolean;
  format?: TableFormat;
  table?: TableName;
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

/** In aligned columns, for a terminal. */
export function showTable({ columns, rows }: Table): string {
  return table(
    columns.map(({ title }) => title),
    rows.map((row) => row.map((cell, c) => showCell(cell, columns[c]))),
    columns.map(({ kind }) => (kind === 'text' ? 'l' : 'r')).join(''),
  );
}
