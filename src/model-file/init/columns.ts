/** Guessing what a data file's columns are, and writing their names as YAML. */
import { stringify } from 'yaml';
import { isMissing } from '../../data/cells.js';
import { levelKey, levelName, sortLevels } from '../../data/factor.js';
import { listNames } from '../../data/names.js';
import { isNumeric } from '../../data/numbers.js';
import { columnNames, type Table, texts } from '../../data/table.js';
import { InputError } from '../../errors.js';

export interface Profile {
  name: string;
  cells: string[];
  /** Without missing cells. */
  levels: string[];
  numeric: boolean;
  incomplete: boolean;
}

export function profileColumns(table: Table): Profile[] {
  const names = columnNames(table);
  return names
    .filter((name) => names.indexOf(name) === names.lastIndexOf(name))
    .map((name) => {
      const cells = texts(table, name);
      const distinct = [...new Set(cells)];
      const present = distinct.filter((text) => !isMissing(text));
      const levels = sortLevels(
        new Map(present.map((text) => [levelKey(text), levelName(text)])).values(),
      );
      return {
        name,
        cells,
        levels,
        numeric: isNumeric(table, name),
        incomplete: present.length < distinct.length,
      };
    });
}

/** The first column that the first matching pattern finds, on names without case or punctuation. */
export function guess(columns: Profile[], ...patterns: RegExp[]): Profile | undefined {
  const bare = ({ name }: Profile): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
  for (const pattern of patterns) {
    const found = columns.find((column) => pattern.test(bare(column)));
    if (found) return found;
  }
  return undefined;
}

export function needed(column: Profile | undefined, role: string, table: Table): Profile {
  if (column) return column;
  throw new InputError(
    `${table.source}: none of ${listNames(columnNames(table))} looks like the ${role} column. ` +
      `Name it "${role}", or write the model file by hand (see docs/model-files.md).`,
  );
}

export const guessSubject = (columns: Profile[]): Profile | undefined =>
  guess(
    columns,
    /^(sub|subj|subjects?|participants?|persons?|respondents?|individuals?|observers?)(id|nr|no|num|number|code|idx)?$/,
    /^(id|pid|sid|pp|ppn|vp|household|hh)$/,
    /subj|particip|person|respondent/,
  );

/** On one line, with quotes wherever YAML needs them. */
export const inline = (value: unknown): string =>
  stringify([value], {
    collectionStyle: 'flow',
    lineWidth: 0,
    flowCollectionPadding: true,
    doubleQuotedAsJSON: true,
  })
    .trim()
    .slice(2, -2);
