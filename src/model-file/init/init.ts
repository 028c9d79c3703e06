import { z } from 'zod';
import { countLabelRows } from '../../data/header.js';
import { type Data, loadTable, locateData } from '../../data/load.js';
import { listNames, quote, suggest } from '../../data/names.js';
import type { ReadOptions } from '../../data/options.js';
import { columnNames, type Table } from '../../data/table.js';
import { InputError } from '../../errors.js';
import { isAbsolute, portablePath, relativePath, resolve } from '../../node/paths.js';
import { applyChanges, type Changes, type Keys, parseYaml } from '../file.js';
import { columnKeys, parseKeys } from '../keys.js';
import { loadModel } from '../load.js';
import { choiceLines, guessChosen } from './choice.js';
import { profileColumns, type Profile } from './columns.js';
import { guessFeedback, softmaxLines } from './learning.js';
import { inline, type Preparation, preparationLines } from './lines.js';
import { responseTimeLines, teacherOf } from './response-time.js';
import { guessDelay, guessRoles, guessTime } from './trial-roles.js';

const KINDS = [['lba', 'ddm', 'rdm', 'lnr'], ['stop-signal'], ['softmax'], ['mixed-logit', 'gmnl']];
export const INIT_FAMILIES = KINDS.flat();

export interface InitOptions {
  /** By default the columns decide: lba, stop-signal, mixed-logit, or ddm or softmax with learning. */
  family?: string;
  /** Where the model file will be saved. The data's path is then written relative to it. */
  directory?: string;
  /** Settings of `read`, for a file that can be taken in two ways: `{ 'read.decimal': ',' }`. */
  set?: Changes;
}

export interface Draft {
  /** A model file in YAML, with comments. */
  text: string;
  /** Guesses to check, and what reading the file back together with the data brought up. */
  warnings: string[];
}

function guessFamily(table: Table, columns: Profile[]): string {
  const chosen = guessChosen(columns);
  // A choice experiment may record its times too, but a trial has no row for each alternative.
  const isLong = chosen && columns.some(({ name }) => /^(alt|alternative|concept)$/i.test(name));
  if (guessTime(columns) && !isLong) {
    if (guessDelay(columns)) return 'stop-signal';
    const roles = guessRoles(table, columns);
    return teacherOf(columns, roles) && roles.response?.levels.length === 2 ? 'ddm' : 'lba';
  }
  if (!isLong && guessFeedback(columns)) return 'softmax';
  if (chosen) return 'mixed-logit';
  throw new InputError(
    `${table.source}: none of ${listNames(columnNames(table))} looks like a response time or a ` +
      'choice. Name that column "rt" or "chosen".',
  );
}

async function readWithoutLabels(data: Data, options: ReadOptions = {}): Promise<Table> {
  const table = await loadTable(data, options);
  const skip = options.skip === undefined && countLabelRows(table.rows, table.columns.length);
  return skip ? loadTable(data, { ...options, skip }) : table;
}

async function draft(data: string | readonly string[], options: InitOptions): Promise<Draft> {
  const { directory, set = [] } = options;
  const settings = z.strictObject({ read: columnKeys.read });
  const { read } = parseKeys(settings, await applyChanges({}, set), 'init');
  const table = await readWithoutLabels(await locateData(data, resolve('.')), read);
  const columns = profileColumns(table);
  const family = options.family ?? guessFamily(table, columns);
  const kin = KINDS.find((families) => families.includes(family));
  if (!kin) {
    const advice = suggest(family, INIT_FAMILIES, 'families');
    throw new InputError(`There is no family ${quote(family)}. ${advice}`);
  }
  const written = (path: string): string =>
    directory === undefined || isAbsolute(path)
      ? portablePath(path)
      : relativePath(directory, path);
  const preparation: Preparation = { missing: {}, derive: {}, keep: {}, doubts: [] };
  const linesOf =
    family === 'softmax' ? softmaxLines : kin.includes('gmnl') ? choiceLines : responseTimeLines;
  const lines = linesOf(table, columns, preparation, family);
  const others = kin.filter((other) => other !== family).join(', ');
  const text = [
    '# A first model, guessed from the columns. Check each line; docs/model-files.md has every key.',
    `family: ${family}${others && ` # or ${others}`}`,
    `data: ${inline(typeof data === 'string' ? written(data) : data.map(written))} # relative to this file`,
    ...preparationLines(table, preparation),
    ...lines,
    '',
  ].join('\n');
  const { doubts } = preparation;
  try {
    const model = await loadModel((await parseYaml(text, 'model')) as Keys, { data });
    const { dropped } = model.data;
    if (dropped) doubts.push(`keep drops ${dropped} of the ${table.rows.length} rows. Check it.`);
    return { text, warnings: [...doubts, ...model.warnings] };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return {
      text,
      warnings: [...doubts, `The model file needs work before it runs. ${error.message}`],
    };
  }
}

/** A first model file for a data file, or a list or pattern of them, from its columns. */
export async function init(
  data: string | readonly string[],
  options: InitOptions = {},
): Promise<Draft> {
  try {
    return await draft(data, options);
  } catch (error) {
    // The reader's advice is a line for the model file, and there is none yet.
    if (!(error instanceof InputError)) throw error;
    const setting = /read: \{ (\w+): ((?:[^{}]|\{[^{}]*\})*) \}/.exec(error.message);
    if (!setting) throw error;
    throw new InputError(
      `${error.message} To init, give such a line as --set 'read.${setting[1]}=${setting[2]}'.`,
    );
  }
}
