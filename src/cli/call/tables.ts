/** The parts of a command's JSON that R and Python hold as data frames. */
import { isMissing } from '../../data/cells.js';
import { truthOf } from '../../data/factor.js';
import { isKeys, type Keys } from '../../model-file/file.js';
import type { Column } from './protocol.js';
import type { Shape } from './workspace.js';

export const snakeCase = (name: string): string =>
  name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

export const snakeKeys = (keys: Keys): Keys =>
  Object.fromEntries(
    Object.entries(keys).map(([name, value]) => [
      snakeCase(name),
      isKeys(value) ? snakeKeys(value) : value,
    ]),
  );

export function column(name: string, cells: unknown[]): Column {
  const values = cells.map((cell) => (Number.isNaN(cell) ? null : (cell ?? null)));
  const all = (type: string): boolean =>
    values.every((value) => value === null || typeof value === type);
  if (all('number')) {
    const spelt = values.map((x) => (x === null || Number.isFinite(x) ? x : String(x)));
    return { name, type: 'number', values: spelt };
  }
  if (all('boolean')) return { name, type: 'logical', values };
  if (all('object')) return { name, type: 'list', values };
  return {
    name,
    type: 'text',
    values: values.map((value) => (value === null ? null : String(value))),
  };
}

/** A column of a data file, of the kind that the caller gave. Codes such as 007 stay text. */
export function dataColumn(name: string, cells: unknown[], given?: Shape): Column {
  const texts = cells.map((cell) => (isMissing(String(cell)) ? null : String(cell)));
  const present = texts.filter((text) => text !== null);
  if (given?.levels) {
    const levels = [...new Set([...given.levels, ...present])];
    return { name, type: 'text', values: texts, levels };
  }
  if (given?.type === 'logical') {
    return { name, type: 'logical', values: texts.map((text) => text && truthOf(text) === 1) };
  }
  const isNumber = (text: string): boolean => !/^0\d/.test(text) && !Number.isNaN(Number(text));
  const areNumbers = given?.type !== 'text' && present.every(isNumber);
  return column(name, areNumbers ? texts.map((text) => text && Number(text)) : texts);
}

const isRecords = (value: unknown): value is Keys[] =>
  Array.isArray(value) && value.length > 0 && value.every(isKeys);

/** A nested record gives columns such as `predicted.mean`, and a nested list of them gives rows. */
function flatten(record: Keys, prefix: string = ''): Keys[] {
  return Object.entries(record).reduce(
    (rows: Keys[], [key, value]) => {
      // What lies inside `choices` is named by the user's model.
      const name = prefix + (prefix === 'choices.' ? key : snakeCase(key));
      const parts = isRecords(value)
        ? value.flatMap((inner) => flatten(inner))
        : isKeys(value)
          ? flatten(value, `${name}.`)
          : [{ [name]: value }];
      return rows.flatMap((row) => parts.map((part) => ({ ...row, ...part })));
    },
    [{}],
  );
}

/** A list of records, or records by parameter. Nothing for any other value. */
export function tableOf(value: unknown): Column[] | undefined {
  const byName = isKeys(value) && isRecords(Object.values(value));
  const records = byName
    ? Object.entries(value).map(([parameter, record]) => ({ parameter, ...(record as Keys) }))
    : value;
  if (!isRecords(records)) return undefined;
  const rows = records.flatMap((record) => flatten(record));
  const names = [...new Set(rows.flatMap(Object.keys))];
  // A record that is null in some rows has its fields' columns, and needs none of its own.
  return names
    .filter((name) => !names.some((other) => other.startsWith(`${name}.`)))
    .map((name) =>
      column(
        name,
        rows.map((row) => row[name]),
      ),
    );
}
