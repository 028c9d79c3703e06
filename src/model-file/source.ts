import { z } from 'zod';
import { type ColumnChange, deriveAgain, deriveAndKeep } from '../data/derive.js';
import type { Moments } from '../data/expression/evaluate.js';
import { digest } from '../data/fingerprint.js';
import { refuseLabelRows } from '../data/header.js';
import type { KeepRule, Roles } from '../data/keep.js';
import { levelOrders } from '../data/level-order.js';
import { LIMITS } from '../data/limits.js';
import { loadTable, locateData, namesFiles } from '../data/load.js';
import { addFactors, type Recoding } from '../data/recode.js';
import type { Table } from '../data/table.js';
import { readText } from '../data/text.js';
import { InputError } from '../errors.js';
import { isAbsolute } from '../node/paths.js';
import type { Keys } from './file.js';
import { columnKeys, parseKeys } from './keys.js';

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
  /** Told what `readData` has read. */
  onData?(data: ModelData): void;
}

export interface ModelData {
  /** The rows that `keep` selects, with a column for each line of `derive` and of `factors`. */
  table: Table;
  /** All rows and columns of the data as they were saved. */
  whole: Table;
  dropped: number;
  factors: Record<string, Recoding>;
  /** The columns that the model file gives to roles. */
  roles: Roles;
  /** The names of the columns that the model explains. */
  outcomes: string[];
  /** How every resolved model starts: its name, family and data, with absolute paths. */
  resolved: Keys;
  /**
   * `table` after these changes in turn, and with what is derived from them redone. Here
   * and in `other`, `centre` and `scale` keep the mean and SD of the data that were read first.
   */
  changed(changes: ColumnChange[]): Table;
  /** Other data under the same keys. A path is absolute. `keep` applies only if it is given. */
  other(data: unknown, keep?: Record<string, KeepRule>): Promise<ModelData>;
}

const OUTCOME_ROLES = ['rt', 'response', 'chosen', 'rank', 'best', 'worst'];

/** The keys of the model file, less those that a user's own family has given a meaning. */
function sharedKeys({ keys, definition }: ModelSource): Keys {
  const own = Object.keys(definition?.conventions ?? {});
  return Object.fromEntries(Object.entries(keys).filter(([key]) => !own.includes(key)));
}

const unlessEmpty = (keys: Record<string, object>): Keys =>
  Object.fromEntries(Object.entries(keys).filter(([, value]) => Object.keys(value).length));

/** Reads the data, and applies `derive`, `keep` and `factors`. `columns` gives each role's column. */
export async function readData(
  source: ModelSource,
  keep?: Record<string, KeepRule>,
  columns: Roles = {},
  moments = new Map<string, Moments[]>(),
): Promise<ModelData> {
  const { label, definition } = source;
  const { data } = source.keys;
  if (typeof data !== 'string' && !Array.isArray(data)) {
    throw new InputError(
      `${label}: data must name a file, as in "data: trials.csv", or a list or pattern of files.`,
    );
  }
  const written = parseKeys(z.object(columnKeys), sharedKeys(source), label);
  const { derive = {}, factors = {}, read: options = {} } = written;
  const located = await locateData(data, source.directory);
  const listsFullStop = [source.keys.responses].flat().includes('.');
  const whole = await loadTable(located, {
    ...(listsFullStop && { fullStop: 'level' }),
    ...options,
  });
  const derivation = { derive, roles: columns, label, moments };
  const kept = deriveAndKeep(whole, keep ?? {}, derivation);
  refuseLabelRows(whole, kept);
  const columnOf = (role: string): string => columns[role] ?? role;
  const ownOutcomes = (definition?.outcomes ?? []) as string[];
  const outcomes = (ownOutcomes.length ? ownOutcomes : OUTCOME_ROLES).map(columnOf);
  const fixed = ['subject', 'rt', ...((definition?.columns ?? []) as string[])].map(columnOf);
  const recoded = addFactors(kept, factors, { outcomes, fixed }, label);
  const { orders, levels } = levelOrders(whole, recoded, written.levels);
  const table = { ...recoded, orders };
  const read: ModelData = {
    table,
    whole,
    dropped: whole.rows.length - table.rows.length,
    factors,
    roles: columns,
    outcomes,
    resolved: {
      name: source.name,
      family: source.family ?? definition?.name,
      ...(namesFiles(located) && { data: located }),
      ...(keep && { keep }),
      ...unlessEmpty({ read: options, derive, factors, levels }),
    },
    changed: (changes) => ({
      ...addFactors(
        changes.reduce((own, change) => deriveAgain(own, change, whole, derivation), kept),
        factors,
        { outcomes, fixed },
        label,
      ),
      orders,
    }),
    other(data, rules) {
      const keys = { ...source.keys, data };
      return readData({ ...source, keys, onData: undefined }, rules, columns, moments);
    },
  };
  source.onData?.(read);
  return read;
}

/** `Model.digest`. `values` are the data as the model uses them, in an order of their own. */
export function modelDigest(source: ModelSource, resolved: Keys, values: unknown[]): string {
  // A module's helper functions are part of the model, and show only in its text.
  const { definition, family: named } = source;
  const family = definition && named ? readText(named, LIMITS.dataBytes) : (definition ?? named);
  // How a file was read shows in the values, so a file that needs `read` digests as a clean one.
  const keys = 'read' in sharedKeys(source) ? { ...resolved, read: undefined } : resolved;
  return digest([{ ...keys, name: null, data: null, family }, ...values]);
}

/** The data files and the module that a resolved model names. */
export function filesOf({ data, family }: Keys): string[] {
  return [data, family]
    .flat()
    .filter((path): path is string => typeof path === 'string' && isAbsolute(path));
}
