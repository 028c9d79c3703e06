import { resolve } from 'node:path';
import { digest } from '../data/fingerprint.js';
import { type KeepRule, keepRows } from '../data/keep.js';
import { LIMITS } from '../data/limits.js';
import { readTable } from '../data/read.js';
import { type Table, tableFromRows } from '../data/table.js';
import { readText } from '../data/text.js';
import { InputError } from '../errors.js';
import type { Keys } from './file.js';

/** What `loadModel` hands to the code of a family. */
export interface ModelSource {
  /** The model file after `--set` and `--data`, not yet checked: see `parseKeys`. */
  keys: Keys;
  name: string;
  /** The file's path, or "model" for an object. It begins messages. */
  label: string;
  /** Relative paths start here. */
  directory: string;
  /** A built-in family's name, or a user's module by its absolute path. Missing for an object. */
  family?: string;
  /** A user's own model: the object that was given, or the module's export. */
  definition?: Keys;
}

export interface ModelData {
  /** The rows that `keep` selects. */
  table: Table;
  dropped: number;
  /** How every resolved model starts: `name`, `family`, `data` and `keep`, with absolute paths. */
  resolved: Keys;
}

/** `columns` gives the column of each role, such as `subject`. */
export function readData(
  source: ModelSource,
  keep?: Record<string, KeepRule>,
  columns?: Record<string, string | undefined>,
): ModelData {
  const { data } = source.keys;
  if (typeof data !== 'string' && !Array.isArray(data)) {
    throw new InputError(`${source.label}: data must name a CSV file, as in "data: trials.csv".`);
  }
  const path = typeof data === 'string' ? resolve(source.directory, data) : undefined;
  const whole = path ? readTable(path) : tableFromRows(data as []);
  const table = keepRows(whole, keep, columns);
  return {
    table,
    dropped: whole.rows.length - table.rows.length,
    resolved: {
      name: source.name,
      family: source.family ?? source.definition?.name,
      ...(path && { data: path }),
      ...(keep && { keep }),
    },
  };
}

/** `Model.digest`. `values` are the data as the model uses them, in an order of their own. */
export function modelDigest(source: ModelSource, resolved: Keys, values: unknown[]): string {
  // A module's helper functions are part of the model, and show only in its text.
  const { definition, family: named } = source;
  const family = definition && named ? readText(named, LIMITS.dataBytes) : (definition ?? named);
  return digest([{ ...resolved, name: null, data: null, family }, ...values]);
}
