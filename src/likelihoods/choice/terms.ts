/** A term of a model file, such as `cost`, `colour` or `time:alternative`, as columns of numbers. */
import { isMissing } from '../../data/cells.js';
import { factor, givenOrder, levelIndex } from '../../data/factor.js';
import { checkLimit } from '../../data/limits.js';
import { fold, listNames, quote, suggest } from '../../data/names.js';
import { isNumeric, numbers } from '../../data/numbers.js';
import { columnIndex, columnNames, findColumn, type Table, texts } from '../../data/table.js';
import { InputError } from '../../errors.js';
import { type Design, fittedLevels, refuseOutcome } from './design.js';

/** What one coefficient multiplies. */
export interface Attribute {
  /** Such as cost, colour[red], time[bus] or cost:income. */
  name: string;
  /** [options] */
  values: Float64Array;
  /** Those of its term. */
  pieces: Piece[];
}

/** One column of one factor of a term, with the level that it stands for. */
type Part = { level?: string; values: Float64Array };

/** A column of the table, and the options that it describes. Other options have zeros. */
type Source = { column: string; options: number[]; table: Table };

/** The alternatives that never have a value in a column of a long file, such as "none of these". */
function withoutValues({ table, tasks, keys }: Design, column: string): Set<number> {
  if (keys.layout !== 'long') return new Set();
  const cells = texts(table, column);
  const blank = new Set(tasks.optionAlternative);
  const offered = blank.size;
  tasks.optionRow.forEach(
    (row, option) => isMissing(cells[row]) || blank.delete(tasks.optionAlternative[option]),
  );
  if (!blank.size || blank.size === offered) return new Set();
  const names = listNames([...blank].map((alternative) => tasks.alternatives[alternative]));
  table.log?.warnings.set(
    `blank ${column}`,
    `${column} is always blank for the alternative ${names}, and so adds nothing to its utility, as ` +
      `a 0 would.${keys.constants ? '' : ' Such an alternative usually needs a constant: see constants.'}`,
  );
  return blank;
}

function sourcesOf(design: Design, name: string): Source[] {
  const { table, tasks, keys, label } = design;
  const source = (column: string, key: string, alternative?: number): Source => {
    columnIndex(table, column, key);
    refuseOutcome(design, column);
    const blank = alternative === undefined ? withoutValues(design, column) : new Set();
    const options: number[] = [];
    tasks.optionAlternative.forEach((own, option) => {
      if ((alternative ?? own) === own && !blank.has(own)) options.push(option);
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

/** An indicator for each level. */
function levelParts(design: Design, name: string, sources: Source[]): Part[] {
  const { tasks, label } = design;
  const options = sources.flatMap((source) => source.options);
  const order = givenOrder(sources[0].table, sources[0].column);
  const stacked: Table = {
    source: sources[0].table.source,
    columns: [name],
    rows: sources.flatMap(({ table, column }) => texts(table, column).map((text) => [text])),
    rowNumbers: sources.flatMap(({ table }) => table.rowNumbers),
    orders: order && new Map([[0, order]]),
  };
  const { levels, codes } = fittedLevels(design, name, factor(stacked, name));
  checkLimit('effects', levels.length - 1, `${label}: ${name} gives`, 'Is it meant to be text?');
  if (levels.length < 2) {
    throw new InputError(`${label}: ${name} has only the level ${quote(levels[0])}. Leave it out.`);
  }
  const parts = levels.map((level) => ({
    level,
    values: new Float64Array(tasks.optionRow.length),
  }));
  codes.forEach((code, i) => (parts[code].values[options[i]] = 1));
  return parts;
}

/** The position of the level that has no coefficient. */
function referenceOf({ keys, label }: Design, name: string, levels: string[]): number {
  const [key, level] =
    Object.entries(keys.reference).find(([key]) => fold(key) === fold(name)) ?? [];
  return level === undefined ? 0 : levelIndex(levels, level, `${label}: reference.${key}`);
}

/** An indicator for each alternative that is ever on offer, but `reference`. */
function alternativeParts(design: Design, reference?: number): Part[] {
  const { tasks, label } = design;
  const present = [...new Set(tasks.optionAlternative)].sort((a, b) => a - b);
  const offered = fittedLevels(design, 'alternative', {
    levels: present.map((alternative) => tasks.alternatives[alternative]),
    codes: new Int32Array(),
  }).levels.map((name) => tasks.alternatives.indexOf(name));
  checkLimit('effects', offered.length - 1, `${label}: the alternatives give`, 'Group them.');
  return offered
    .filter((alternative) => alternative !== reference)
    .map((alternative) => ({
      level: tasks.alternatives[alternative],
      values: Float64Array.from(tasks.optionAlternative, (own) => Number(own === alternative)),
    }));
}

/** One factor of a term. */
export interface Piece {
  /** As it stands in a coefficient's name. It is empty for `alternative`. */
  name: string;
  parts: Part[];
  /** True if it has a part for every level, so that its parts add up to 1. */
  complete?: boolean;
  /** The level of a column that has no part. */
  omitted?: string;
}

function readPiece(design: Design, text: string, alone: boolean): Piece {
  const { tasks, keys, label } = design;
  if (fold(text) === 'constant' && keys.layout === 'binary') {
    return { name: 'constant', parts: [{ values: Float64Array.from(tasks.optionAlternative) }] };
  }
  if (fold(text) === 'constant' && keys.constants) {
    const place = `${label}: constants.reference`;
    const reference = levelIndex(tasks.alternatives, keys.constants.reference, place);
    return { name: 'constant', parts: alternativeParts(design, reference) };
  }
  if (fold(text) === 'alternative' && keys.layout !== 'binary') {
    if (!alone) return { name: '', parts: alternativeParts(design), complete: true };
    throw new InputError(
      `${label}: alternative needs an attribute, as in time:alternative. For a constant of ` +
        `each alternative write constants: { reference: ${tasks.alternatives[0]} }.`,
    );
  }
  const [, call, inner] = /^(factor|each)\((.+)\)$/.exec(text) ?? [];
  const name = inner?.trim() ?? text;
  const sources = sourcesOf(design, name);
  if (!call && !design.fitted && sources.some(({ table, column }) => isNumeric(table, column))) {
    design.coding.numeric.add(fold(name));
  }
  if (!call && design.coding.numeric.has(fold(name))) {
    return { name, parts: [numericPart(sources, tasks.optionRow.length)] };
  }
  const parts = levelParts(design, name, sources);
  if (call === 'each') return { name, parts, complete: true };
  const levels = parts.map(({ level }) => level!);
  const reference = referenceOf(design, name, levels);
  return { name, parts: parts.toSpliced(reference, 1), omitted: levels[reference] };
}

function readTerm(design: Design, term: string): Piece[] {
  const whole = findColumn(design.table, term) !== undefined;
  const texts = whole ? [term] : term.split(':').map((text) => text.trim());
  const pieces = texts.map((text) => readPiece(design, text, texts.length === 1));
  const count = pieces.reduce((product, { parts }) => product * parts.length, 1);
  checkLimit('effects', count, `${design.label}: ${term} gives`, 'Use fewer levels.');
  return pieces;
}

/** One attribute for each combination of the levels of the pieces. */
export function expandPieces(pieces: Piece[]): Attribute[] {
  const stem = pieces.flatMap(({ name }) => name || []).join(':');
  let combinations: Part[][] = [[]];
  for (const { parts } of pieces) {
    combinations = combinations.flatMap((others) => parts.map((part) => [...others, part]));
  }
  return combinations.map((parts) => {
    const levels = parts.flatMap(({ level }) => level ?? []);
    return {
      name: levels.length ? `${stem}[${levels.join(':')}]` : stem,
      values: parts
        .map(({ values }) => values)
        .reduce((a, b) => a.map((value, option) => value * b[option])),
      pieces,
    };
  });
}

export const expandTerm = (design: Design, term: string): Attribute[] =>
  expandPieces(readTerm(design, term));
