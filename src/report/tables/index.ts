import { suggest } from '../../data/names.js';
import { InputError } from '../../errors.js';
import { type Summary, tablesOf } from './contents.js';
import { csvTable, latexTable, markdownTable } from './formats.js';

const FORMATS = { csv: csvTable, markdown: markdownTable, latex: latexTable };

export type TableFormat = keyof typeof FORMATS;
export type TableName = 'models' | 'inclusion' | 'parameters' | 'frequencies';

export const tableFormats = Object.keys(FORMATS);

/**
 * A comparison, sweep or sensitivity analysis as text for a spreadsheet or a paper.
 *
 * @param name One of a sweep's tables. The default is all of them, but in CSV the first alone.
 */
export function formatTable(summary: Summary, format: TableFormat, name?: TableName): string {
  if (!tableFormats.includes(format)) {
    throw new InputError(
      `There is no format "${format}". ${suggest(String(format), tableFormats, 'formats')}`,
    );
  }
  const tables = tablesOf(summary);
  const names = Object.keys(tables);
  if (name !== undefined && !names.includes(name)) {
    throw new InputError(
      `A ${summary.kind} has no table "${name}". ${suggest(name, names, 'tables')}`,
    );
  }
  const chosen = name ? [name] : format === 'csv' ? names.slice(0, 1) : names;
  return chosen.map((one) => FORMATS[format](tables[one])).join('\n');
}
