/** The tasks for which a result is to predict: its own, or those of another file. */
import { isMissing } from '../../data/cells.js';
import type { Moments } from '../../data/expression/evaluate.js';
import { parseExpression } from '../../data/expression/parse.js';
import { levelKey } from '../../data/factor.js';
import type { KeepRule, Level } from '../../data/keep.js';
import { findColumn, type Table, texts } from '../../data/table.js';
import { InputError } from '../../errors.js';
import { type Design, readDesign, rolesOf } from '../../likelihoods/choice/design.js';
import type { ChoiceKeys } from '../../likelihoods/choice/keys.js';
import { listTasks } from '../../likelihoods/choice/layouts.js';
import { outcomeColumns, readTasks } from '../../likelihoods/choice/picks.js';
import type { ChoiceProblem } from '../../likelihoods/choice/problem.js';
import { specify } from '../../likelihoods/choice/specification.js';
import type { ChoiceTasks, Listing } from '../../likelihoods/choice/tasks.js';
import type { LoadOptions } from '../../model-file/load.js';
import { filesOf, type ModelData, readData } from '../../model-file/source.js';
import { exists } from '../../node/files.js';
import { resolve } from '../../node/paths.js';
import { reloadModel } from '../result/reload.js';
import type { Result } from '../result/result.js';

export interface DataOptions {
  /** Other tasks to predict for. They need no column of choices. */
  data?: LoadOptions['data'];
  /** Where the data that were fitted are, if they have moved or were given in memory. */
  fittedData?: LoadOptions['data'];
}

export interface Target {
  problem: ChoiceProblem;
  design: Omit<Design, 'tasks'>;
  data: ModelData;
  /** With every option, since a change may make one available. */
  listing: Listing;
  /** Only if the data hold choices. */
  observed?: ChoiceTasks;
}

const absolute = (data: LoadOptions['data']): unknown =>
  typeof data === 'string' ? resolve(data) : data;

/** The model's `derive`, `factors` and `keep`, less the columns and levels that a table lacks. */
function applicableKeys(
  { derive = {}, factors = {}, keep = {} }: ChoiceKeys,
  table: Table,
): Pick<ChoiceKeys, 'derive' | 'factors' | 'keep'> {
  const columns = [...table.columns];
  const has = (name: string): boolean => findColumn({ ...table, columns }, name) !== undefined;
  function occurring(name: string, levels: Level | Level[]): Level[] {
    if (findColumn(table, name) === undefined) return [levels].flat();
    const found = new Set([...new Set(texts(table, name))].map(levelKey));
    return [levels]
      .flat()
      .filter((level) => isMissing(String(level)) || found.has(levelKey(String(level))));
  }
  function ruleFor(name: string, rule: KeepRule): KeepRule {
    if (typeof rule === 'object' && !Array.isArray(rule))
      return { ...rule, not: occurring(name, rule.not ?? []) };
    const levels = occurring(name, rule);
    return levels.length ? levels : rule;
  }
  const lines = Object.entries(derive).filter(
    ([name, text]) => parseExpression(String(text), name).names.every(has) && columns.push(name),
  );
  const recodings = Object.entries(factors).filter(([, { from }]) => has(from));
  return {
    derive: Object.fromEntries(lines),
    factors: Object.fromEntries(
      recodings.map(([name, { from, levels }]) => {
        const left = Object.entries(levels).map(([group, members]) => [
          group,
          occurring(from, members),
        ]);
        return [
          name,
          { from, levels: Object.fromEntries(left.filter(([, { length }]) => length)) },
        ];
      }),
    ),
    keep: Object.fromEntries(
      Object.entries(keep).flatMap(([name, rule]) =>
        has(name) ? [[name, ruleFor(name, rule)]] : [],
      ),
    ),
  };
}

export async function readTarget(result: Result, options: DataOptions): Promise<Target> {
  const { name, model: keys } = result;
  if (!('layout' in keys)) {
    throw new InputError(
      `${name} is not a choice model, and is2 predict gives shares of alternatives. For its predictions, see is2 report and is2 simulate.`,
    );
  }
  const stored = filesOf(keys);
  const fittedData =
    options.fittedData ?? (stored.length && stored.every(exists) ? undefined : options.data);
  const { problem, resolved } = await reloadModel(result, { data: fittedData }, '--fitted-data');
  const sourceOf = (changes: object): Parameters<typeof readData>[0] => ({
    keys: { ...resolved, ...changes },
    name,
    label: name,
    directory: '.',
  });
  const moments = new Map<string, Moments[]>();
  const fitted = await readDesign(
    sourceOf({ data: absolute(fittedData) ?? resolved.data }),
    moments,
  );
  // This records the levels and the kinds of column that the estimate used.
  specify(fitted);

  let { data, columns } = fitted;
  if (options.data !== undefined) {
    const saved = {
      data: absolute(options.data),
      derive: undefined,
      factors: undefined,
      levels: undefined,
    };
    const { table } = await readData(sourceOf(saved));
    const applicable = applicableKeys(fitted.keys, table);
    data = await readData(
      sourceOf({ ...saved, ...applicable }),
      applicable.keep,
      rolesOf(columns),
      moments,
    );
    if (findColumn(data.table, columns.subject) === undefined)
      columns = { ...columns, subject: 'none' };
  }
  const { table } = data;
  const design = { ...fitted, table, columns, fitted: true };
  const { alternatives } = fitted.tasks;
  const answered =
    outcomeColumns(columns).every((column) => findColumn(table, column) !== undefined) &&
    outcomeColumns(columns).some((column) => !texts(table, column).every(isMissing));
  return {
    problem: problem as ChoiceProblem,
    design,
    data,
    listing: listTasks(design, alternatives),
    observed: answered ? readTasks(design, alternatives) : undefined,
  };
}
