import { InputError } from '../errors.js';
import { quote, suggest } from './names.js';
import { numbers } from './numbers.js';
import { readTable } from './read.js';
import { placeOf, type Table, texts } from './table.js';

export interface EffectRows {
  table: Table;
  /** [rows]: positions among the model's subjects. */
  subjects: Int32Array;
  /** [rows, effects], as they were written. */
  values: Float64Array;
}

/** A CSV in which each row has `subject` and every effect that has no default. */
export function readEffects(
  path: string,
  subjects: string[],
  effects: string[],
  defaults: (number | undefined)[] = [],
): EffectRows {
  const table = readTable(path);
  const positions = new Map(subjects.map((name, j) => [name, j]));
  const codes = Int32Array.from(texts(table, 'subject'), (name, row) => {
    const code = positions.get(name);
    if (code !== undefined) return code;
    const advice = suggest(name, subjects, 'subjects');
    throw new InputError(
      `${placeOf(table, row)}: the data have no subject ${quote(name)}. ${advice}`,
    );
  });
  const values = new Float64Array(codes.length * effects.length);
  effects.forEach((name, d) => {
    // Case counts here: b and B, or a and A, are different parameters.
    if (!table.columns.includes(name)) {
      const value = defaults[d];
      if (value !== undefined)
        return codes.forEach((_, row) => (values[row * effects.length + d] = value));
      const advice = `Each row needs subject, ${effects.join(', ')}.`;
      throw new InputError(`${path} has no column ${quote(name)}. ${advice}`);
    }
    numbers(table, name).forEach((value, row) => (values[row * effects.length + d] = value));
  });
  return { table, subjects: codes, values };
}

/** [subjects]: the one row that each subject has. */
export function rowOfEachSubject(rows: EffectRows, subjects: string[]): Int32Array {
  const found = new Int32Array(subjects.length).fill(-1);
  rows.subjects.forEach((subject, row) => {
    if (found[subject] >= 0) {
      const name = quote(subjects[subject]);
      throw new InputError(`${placeOf(rows.table, row)}: subject ${name} has a row already.`);
    }
    found[subject] = row;
  });
  const missing = found.indexOf(-1);
  if (missing < 0) return found;
  throw new InputError(`${rows.table.source} has no row for subject ${quote(subjects[missing])}.`);
}

/** The columns that hold every subject's effects in a file of posterior draws. */
export function effectColumns(model: {
  subjects: string[];
  effects: { name: string }[];
}): string[] {
  return model.subjects.flatMap((subject) =>
    model.effects.map(({ name }) => `alpha.${subject}.${name}`),
  );
}
