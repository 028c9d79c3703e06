/** The files that stand in for a caller's objects while a command runs. */
import { dirname, join, resolve } from 'node:path';
import { digest } from '../../data/fingerprint.js';
import { formatCsv } from '../../data/write.js';
import { InputError } from '../../errors.js';
import type { Keys } from '../../model-file/file.js';
import { writeAtomically } from '../../node/files.js';
import type { Column, Earlier, Frame } from './protocol.js';

/** What a data frame's columns were, so that simulated data can be the same. */
export type Shape = Omit<Column, 'values'>;

/** What `Reply.handle` holds. With its data inside, a result outlives the session that made it. */
export interface Handle {
  value: Keys;
  /** The model's keys as they were given. Those of `value.model` are spelt out for its effects. */
  written?: Keys;
  csv?: string;
  columns?: Shape[];
}

function csvOf({ columns }: Frame, what: string): string {
  if (!columns[0]?.values.length) throw new InputError(`${what} has no rows.`);
  return formatCsv({
    columns: columns.map(({ name }) => name),
    rows: columns[0].values.map((_, row) =>
      columns.map(({ values }) => String(values[row] ?? 'NA')),
    ),
  });
}

export class Workspace {
  /** What messages call each file. */
  private readonly labels = new Map<string, string>();
  /** The text of each data file. */
  readonly csvs = new Map<string, string>();
  readonly columns: Shape[] = [];
  /** The keys of the call's first model. */
  written?: Keys;

  /** `output` is a path whose contents will refer to the data, which are then kept beside it. */
  constructor(
    private readonly folder: string,
    private readonly firstRow: number,
    private readonly output?: string,
  ) {}

  /** A path that goes when the call ends. */
  temporary(label: string, extension: string): string {
    const path = join(this.folder, `${this.labels.size}.${extension}`);
    this.labels.set(path, label);
    return path;
  }

  /** A file that is named by its contents, so that it replaces nothing and results can share it. */
  private save(
    text: string,
    label: string,
    stem: string,
    extension: string,
    kept: boolean,
  ): string {
    const folder = kept && this.output !== undefined ? dirname(resolve(this.output)) : this.folder;
    const path = join(folder, `${stem}-${digest([text]).slice(0, 12)}.${extension}`);
    if (!this.labels.has(path)) writeAtomically(path, text);
    this.labels.set(path, label);
    return path;
  }

  saveJson(value: unknown, label: string, kept: boolean = false): string {
    return this.save(JSON.stringify(value), label, 'model', 'json', kept);
  }

  private saveCsv(csv: string, label: string): string {
    const path = this.save(csv, label, 'data', 'csv', true);
    this.csvs.set(path, csv);
    return path;
  }

  saveFrame(frame: Frame, label: string): string {
    this.columns.push(...frame.columns.map(({ name, type, levels }) => ({ name, type, levels })));
    return this.saveCsv(csvOf(frame, label), label);
  }

  /** An earlier call's JSON, with its data where its model says that they are. */
  restore({ handle }: Earlier): Keys {
    const { value, csv, columns = [] }: Handle = JSON.parse(handle);
    this.columns.push(...columns);
    if (csv === undefined) return value;
    return { ...value, model: { ...(value.model as Keys), data: this.saveCsv(csv, 'data') } };
  }

  /** The keys from which a changed model starts, if the earlier call had a model. */
  modelOf(earlier: Earlier): Keys | undefined {
    const model = this.restore(earlier).model as Keys | undefined;
    const { written }: Handle = JSON.parse(earlier.handle);
    return model && written ? { ...written, data: model.data } : model;
  }

  /** A message about the caller's objects, in place of the files that stood in for them. */
  reword(message: string): string {
    return [...this.labels].reduce((text, [path, label]) => {
      const [first, ...rest] = text.split(path);
      // A file's first row of data is its row 2.
      const renumber = (part: string): string =>
        part.replace(/^(, rows? )(\d+(?:(?:, | and | to )\d+)*)/, (_, words, rows: string) =>
          words.concat(rows.replace(/\d+/g, (row) => String(Number(row) - 2 + this.firstRow))),
        );
      return [first, ...(this.csvs.has(path) ? rest.map(renumber) : rest)].join(label);
    }, message);
  }
}
