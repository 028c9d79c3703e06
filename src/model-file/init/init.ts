import { listNames, quote, suggest } from '../../data/names.js';
import { readTable } from '../../data/read.js';
import { columnNames } from '../../data/table.js';
import { InputError } from '../../errors.js';
import { isAbsolute, portablePath, relativePath } from '../../node/paths.js';
import { type Keys, parseYaml } from '../file.js';
import { loadModel } from '../load.js';
import { choiceLines, guessChosen } from './choice.js';
import { inline, profileColumns } from './columns.js';
import { guessTime, responseTimeLines } from './response-time.js';

const TIMED = ['lba', 'ddm', 'rdm', 'lnr'];
const CHOICE = ['mixed-logit', 'gmnl'];
export const INIT_FAMILIES = [...TIMED, ...CHOICE];

export interface InitOptions {
  /** The default is lba for data with response times, and mixed-logit for choices. */
  family?: string;
  /** Where the model file will be saved. The data's path is then written relative to it. */
  directory?: string;
}

export interface Draft {
  /** A model file in YAML, with comments. */
  text: string;
  /** What reading it back together with the data brought up. */
  warnings: string[];
}

/** A first model file for a data file, from the names and values of its columns. */
export async function init(data: string, options: InitOptions = {}): Promise<Draft> {
  const { directory } = options;
  const table = readTable(data);
  const columns = profileColumns(table);
  const family =
    options.family ?? (guessTime(columns) ? 'lba' : guessChosen(columns) && 'mixed-logit');
  if (!family) {
    throw new InputError(
      `${data}: none of ${listNames(columnNames(table))} looks like a response time or a choice. ` +
        'Name that column "rt" or "chosen".',
    );
  }
  const kin = [TIMED, CHOICE].find((families) => families.includes(family));
  if (!kin)
    throw new InputError(
      `There is no family ${quote(family)}. ${suggest(family, INIT_FAMILIES, 'families')}`,
    );
  const path =
    directory === undefined || isAbsolute(data)
      ? portablePath(data)
      : relativePath(directory, data);
  const text = [
    '# A first model, guessed from the columns. Check each line; docs/model-files.md has every key.',
    `family: ${family} # or ${kin.filter((other) => other !== family).join(', ')}`,
    `data: ${inline(path)} # relative to this file`,
    ...(kin === TIMED ? responseTimeLines(table, columns, family) : choiceLines(table, columns)),
    '',
  ].join('\n');
  try {
    const keys = (await parseYaml(text, 'model')) as Keys;
    return { text, warnings: (await loadModel(keys, { data })).warnings };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { text, warnings: [`The model file needs work before it runs. ${error.message}`] };
  }
}
