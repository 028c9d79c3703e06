/** A choice model's keys together with the tasks that they are applied to. */
import type { Moments } from '../../data/expression/evaluate.js';
import type { Roles } from '../../data/keep.js';
import { type Factor, levelKey, mapCodes } from '../../data/factor.js';
import { fold, listNames, quote } from '../../data/names.js';
import { originOf } from '../../data/table.js';
import { InputError } from '../../errors.js';
import { parseKeys } from '../../model-file/keys.js';
import { type ModelData, type ModelSource, readData } from '../../model-file/source.js';
import { choiceKeys } from './keys.js';
import { type ChoiceColumns, type ChoiceFile, layoutColumns } from './layouts.js';
import { outcomeColumns, readTasks } from './picks.js';
import type { ChoiceTasks, Offers } from './tasks.js';

/** How columns became coefficients, by folded name. A forecast must read its data in the same way. */
export interface Coding {
  numeric: Set<string>;
  levels: Map<string, string[]>;
}

export interface Design extends ChoiceFile {
  tasks: Offers;
  coding: Coding;
  /** True if `coding` comes from the data that were fitted. Otherwise it is filled in from these. */
  fitted?: boolean;
}

export interface TaskDesign extends Design {
  tasks: ChoiceTasks;
  data: ModelData;
}

export const rolesOf = (columns: ChoiceColumns): Roles =>
  Object.fromEntries(
    Object.entries(columns).filter(([, column]) => typeof column === 'string'),
  ) as Roles;

/** `moments` is filled with what `centre` and `scale` find. */
export async function readDesign(
  source: ModelSource,
  moments?: Map<string, Moments[]>,
): Promise<TaskDesign> {
  const { label } = source;
  const keys = parseKeys(choiceKeys, source.keys, label);
  const columns = layoutColumns(keys, label);
  const data = await readData(source, keys.keep, rolesOf(columns), moments);
  const file = { table: data.table, keys, columns, label };
  return {
    ...file,
    data,
    tasks: readTasks(file),
    coding: { numeric: new Set(), levels: new Map() },
  };
}

export function refuseOutcome({ table, columns, label }: Design, column: string): void {
  const origin = originOf(table, column);
  if (!outcomeColumns(columns).some((outcome) => originOf(table, outcome) === origin)) return;
  throw new InputError(`${label}: ${quote(column)} holds the choices, so it cannot explain them.`);
}

/** A factor under the levels that it had in the data that were fitted. */
export function fittedLevels(
  { coding, fitted, table }: Design,
  name: string,
  found: Factor,
  key = fold(name),
): Factor {
  if (!fitted) {
    coding.levels.set(key, found.levels);
    return found;
  }
  const levels = coding.levels.get(key)!;
  const positions = found.levels.map((level) => levels.map(levelKey).indexOf(levelKey(level)));
  if (!positions.includes(-1)) return { levels, codes: mapCodes(found.codes, positions) };
  throw new InputError(
    `${table.source}: ${name} has the level ${quote(found.levels[positions.indexOf(-1)])}, for ` +
      `which the model has no estimate. It was fitted to ${listNames(levels)}.`,
  );
}
