/** A term of a model file, such as `cost`, `colour` or `time:alternative`, as columns of numbers. */
import { factor, givenOrder, levelIndex } from '../../data/factor.js';
import { checkLimit } from '../../data/limits.js';
import { fold, quote, suggest } from '../../data/names.js';
import { isNumeric, numbers } from '../../data/numbers.js';
import {
  columnIndex,
  columnNames,
  findColumn,
  originOf,
  type Table,
  texts,
} from '../../data/table.js';
import { InputError } from '../../errors.js';
import type { ChoiceKeys } from './keys.js';
import type { ChoiceColumns } from './layouts.js';
import type { ChoiceTasks } from './tasks.js';

export interface Design {
  table: Table;
  tasks: ChoiceTasks;
  keys: ChoiceKeys;
  columns: ChoiceColumns;
  label: string;
}

/** What one coefficient multiplies. */
export interface Attribute {
  /** Such as cost, colour[red], time[bus] or cost:income. */
  name: string;
  /** [options] */
  values: Float64Array;
}

/** One column of one factor of a term, with the level that it stands for. */
type Part = { level?: string; values: Float64Array };

/** A column of the table, and the options that it describes. Other options have zeros. */
type Source = { column: string; options: number[]; table: Table };

function sourcesOf({ table, tasks, keys, columns, label }: Design, name: string): Source[] {
  const source = (column: string, key: string, alternative?: number): Source => {
    columnIndex(table, column, key);
    if (originOf(table, column) === originOf(table, columns.chosen)) {
      throw new InputError(
        `${label}: ${quote(column)} holds the choices, so it cannot explain them.`,
      );
    }
    const options: number[] = [];
    tasks.optionAlternative.forEach((own, option) => {
      if ((alternative ?? own) === own) options.push(option);
    });
    const rows = options.map((option) => table.rows[tasks.optionRow[option]]);
    const rowNumbers = options.map((option) => table.rowNumbers[tasks.optionRow[option]]);
    return { column, options, table: { ...table, rows, rowNumbers } };
  };
  const declared = Object.keys(keys.attributes ?? {});
  const attribute = declared.find((other) => fold(other) === fold(name));
  if (attribute !== undefined) {
    return Object.entries(keys.attributes![attribute]).map(([alternative, column]) => {
      const key = `attributes.${attribute}.${alternative}`;
      return source(column, key, levelIndex(tasks.alternatives, alternative, `${label}: ${key}`));
    });
  }
  if (findColumn(table, name) !== undefined) {
    return [source(name, name, keys.layout === 'binary' ? 1 : undefined)];
  }
  const advice =
    fold(name) === 'constant'
      ? `Name the alternative without one, as in constants: { reference: ${tasks.alternatives[0]} }.`
      : suggest(name, [...declared, ...columnNames(table)], 'columns');
  throw new InputError(`${label}: ${table.source} has no column ${quote(name)}. ${advice}`);
}

function numericPart(sources: Source[], size: number): Part {
  const values = new Float64Array(size);
  for (const { column, options, table } of sources) {
    numbers(table, column).forEach((value, i) => (values[options[i]] = value));
  }
  return { values };
}

/** An indicator for each level but the first. */
function levelParts({ tasks, label }: Design, name: string, sources: Source[]): Part[] {
  const options = sources.flatMap((source) => source.options);
  const order = givenOrder(sources[0].table, sources[0].column);
  const stacked: Table = {
    source: sources[0].table.source,
    columns: [name],
    rows: sources.flatMap(({ table, column }) => texts(table, column).map((text) => [text])),
    rowNumbers: sources.flatMap(({ table }) => table.rowNumbers),
    orders: order && new Map([[0, order]]),
  };
  const { levels, codes } = factor(stacked, name);
  checkLimit('effects', levels.length - 1, `${label}: ${name} gives`, 'Is it meant to be text?');
  if (levels.length < 2) {
    throw new InputError(`${label}: ${name} has only the level ${quote(levels[0])}. Leave it out.`);
  }
  const parts = levels.map((level) => ({
    level,
    values: new Float64Array(tasks.optionRow.length),
  }));
  codes.forEach((code, i) => (parts[code].values[options[i]] = 1));
  return parts.slice(1);
}

/** An indicator for each alternative that is ever on offer, but `reference`. */
function alternativeParts({ tasks, label }: Design, reference?: number): Part[] {
  const offered = [...new Set(tasks.optionAlternative)].sort((a, b) => a - b);
  checkLimit('effects', offered.length - 1, `${label}: the alternatives give`, 'Group them.');
  return offered
    .filter((alternative) => alternative !== reference)
    .map((alternative) => ({
      level: tasks.alternatives[alternative],
      values: Float64Array.from(tasks.optionAlternative, (own) => Number(own === alternative)),
    }));
}

/** The factor's name in a coefficient's name, which is empty for `alternative`, and its parts. */
function readFactor(design: Design, text: string, alone: boolean): [string, Part[]] {
  const { tasks, keys, label } = design;
  if (fold(text) === 'constant' && keys.layout === 'binary') {
    return ['constant', [{ values: Float64Array.from(tasks.optionAlternative) }]];
  }
  if (fold(text) === 'constant' && keys.constants) {
    const place = `${label}: constants.reference`;
    const reference = levelIndex(tasks.alternatives, keys.constants.reference, place);
    return ['constant', alternativeParts(design, reference)];
  }
  if (fold(text) === 'alternative' && keys.layout !== 'binary') {
    if (!alone) return ['', alternativeParts(design)];
    throw new InputError(
      `${label}: alternative needs an attribute, as in time:alternative. For a constant of ` +
        `each alternative write constants: { reference: ${tasks.alternatives[0]} }.`,
    );
  }
  const [, categorical] = /^factor\((.+)\)$/.exec(text) ?? [];
  const name = categorical?.trim() ?? text;
  const sources = sourcesOf(design, name);
  const numeric = !categorical && sources.some(({ table, column }) => isNumeric(table, column));
  const size = tasks.optionRow.length;
  return [name, numeric ? [numericPart(sources, size)] : levelParts(design, name, sources)];
}

/** One attribute for each combination of the levels of the term's factors. */
export function expandTerm(design: Design, term: string): Attribute[] {
  const whole = findColumn(design.table, term) !== undefined;
  const pieces = whole ? [term] : term.split(':').map((piece) => piece.trim());
  const factors = pieces.map((piece) => readFactor(design, piece, pieces.length === 1));
  const count = factors.reduce((product, [, parts]) => product * parts.length, 1);
  checkLimit('effects', count, `${design.label}: ${term} gives`, 'Use fewer levels.');
  const stem = factors.flatMap(([name]) => name || []).join(':');
  let combinations: Part[][] = [[]];
  for (const [, parts] of factors) {
    combinations = combinations.flatMap((others) => parts.map((part) => [...others, part]));
  }
  return combinations.map((parts) => {
    const levels = parts.flatMap(({ level }) => level ?? []);
    return {
      name: levels.length ? `${stem}[${levels.join(':')}]` : stem,
      values: parts
        .map(({ values }) => values)
        .reduce((a, b) => a.map((value, option) => value * b[option])),
    };
  });
}
