/** The parts of a drafted model file. */
import { stringify } from 'yaml';
import type { KeepRule } from '../../data/keep.js';
import { findColumn, type Table } from '../../data/table.js';

/** What a draft says about the rows and cells, gathered as its columns are guessed. */
export interface Preparation {
  /** By column: the codes for a missing value. */
  missing: Record<string, string[]>;
  derive: Record<string, string>;
  keep: Record<string, KeepRule>;
  /** Guesses that the data cannot confirm. They are shown as warnings. */
  doubts: string[];
}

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

/** A name for a new column that the table does not have. */
export const freeName = (table: Table, name: string): string =>
  findColumn(table, name) === undefined ? name : freeName(table, `${name}2`);

/** Adds a line to `derive`, and gives the new column's name. */
export function derived(table: Table, { derive }: Preparation, name: string, text: string): string {
  const free = freeName(table, name);
  derive[free] = text;
  return free;
}

export function preparationLines(
  { options }: Table,
  { missing, derive, keep }: Preparation,
): string[] {
  const read = { ...options, ...(Object.keys(missing).length && { missing }) };
  const keys: [string, object, string][] = [
    ['read', read, 'how to take the file'],
    ['derive', derive, 'computed columns'],
    ['keep', keep, 'other rows are dropped; is2 check counts them'],
  ];
  return keys.flatMap(([key, value, meaning]) =>
    Object.keys(value).length ? `${key}: ${inline(value)} # ${meaning}` : [],
  );
}
