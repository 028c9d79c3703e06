/** What a command printed and stored, as the fields and tables of a reply. */
import { dirname, resolve } from 'node:path';
import { readTable } from '../../data/read.js';
import { texts } from '../../data/table.js';
import { isKeys, type Keys } from '../../model-file/file.js';
import { readBytes } from '../../node/files.js';
import { Random } from '../../numerics/random.js';
import type { SimulatedData } from '../../workflows/inspect/simulate.js';
import { weightedDraws } from '../../workflows/result/draws.js';
import type { Result } from '../../workflows/result/result.js';
import type { Sweep } from '../../workflows/sweep/summary.js';
import type { Column, Reply } from './protocol.js';
import { column, dataColumn, snakeCase, snakeKeys, tableOf } from './tables.js';
import type { Handle, Workspace } from './workspace.js';

export interface Printed {
  value: unknown;
  text: string;
  warnings: string[];
}

/** The files that the command was told to write. */
export interface Outputs {
  out?: string;
  drawsOut?: string;
}

const DRAWS = 1000;

/** Equally weighted, since R's and Python's summaries of draws would ignore weights. */
function resampledDraws(result: Result): Column[] {
  const { parameters, values, weights } = weightedDraws(result);
  const random = new Random([result.run.seed, 'resample']);
  // Shuffled, so that any part of the draws is a sample too.
  const rows = Array.from(random.resample(weights, DRAWS), (row) => [random.uniform(), row])
    .sort(([a], [b]) => a - b)
    .map(([, row]) => row * parameters.length);
  return [
    column(
      'chain',
      rows.map(() => 1),
    ),
    ...parameters.map((name, k) =>
      column(
        name,
        rows.map((row) => values[row + k]),
      ),
    ),
  ];
}

function drawsIn(file: string): Column[] {
  const table = readTable(file);
  return table.columns.map((name) => column(name, texts(table, name).map(Number)));
}

function simulatedTables(found: SimulatedData, workspace: Workspace): Record<string, Column[]> {
  const tableFrom = (names: string[], rows: Keys[]): Column[] =>
    names.map((name) => {
      const original = workspace.columns.findLast((other) => other.name === name);
      return dataColumn(
        name,
        rows.map((row) => row[name]),
        original,
      );
    });
  return {
    data: tableFrom(found.columns, found.data),
    effects: tableFrom(Object.keys(found.effects[0] ?? {}), found.effects),
  };
}

/** The JSON as a later call needs it, and the tables that come from files or keep their names. */
function gather(
  command: string,
  printed: unknown,
  { out, drawsOut }: Outputs,
  workspace: Workspace,
): { value: Keys; tables?: Record<string, Column[]> } {
  if (Array.isArray(printed) && !isKeys(printed[0])) {
    return { value: {}, tables: { values: [column('value', printed)] } };
  }
  const value = isKeys(printed) ? printed : { values: printed };
  if (value.kind === 'estimate') {
    const stored = JSON.parse(readBytes(out!).toString());
    const draws = drawsOut ? drawsIn(drawsOut) : stored.draws && resampledDraws(stored);
    return { value: stored, tables: draws && { draws } };
  }
  if (value.kind === 'sample') return { value, tables: { draws: drawsIn(out!) } };
  if (value.kind === 'sweep' && out !== undefined) {
    const models = (value as unknown as Sweep).models.map((model) => ({
      ...model,
      file: model.file && resolve(dirname(out), model.file),
    }));
    return { value: { ...value, models } };
  }
  if (command === 'report') return { value: { html: readBytes(out!).toString() } };
  if (command !== 'simulate') return { value };
  const found = printed as SimulatedData;
  const { parameters, notes } = found;
  return { value: { parameters, notes }, tables: simulatedTables(found, workspace) };
}

/** Fields whose keys are all ours. Those of the others may be a user's names, and stay. */
const OUR_KEYS = ['run', 'diagnostics', 'versions', 'calibration'];

export function replyTo(
  command: string,
  printed: Printed,
  outputs: Outputs,
  workspace: Workspace,
): Reply {
  const { value, tables = {} } = gather(command, printed.value, outputs, workspace);
  const reword = (text: string): string => workspace.reword(text);
  if (Array.isArray(value.warnings)) value.warnings = value.warnings.map(reword);
  const fields: Keys = {};
  for (const [key, field] of Object.entries(value)) {
    const name = snakeCase(key);
    if (name in tables || field === undefined) continue;
    const table = command === 'schema' ? undefined : tableOf(field);
    if (table) tables[name] = table;
    else if (command === 'schema') fields[key] = field;
    else fields[name] = OUR_KEYS.includes(key) && isKeys(field) ? snakeKeys(field) : field;
  }
  const csv = workspace.csvs.get((value.model as Keys | undefined)?.data as string);
  const handle: Handle = {
    value: command === 'report' ? {} : value,
    written: workspace.written,
    ...(csv && { csv, columns: workspace.columns }),
  };
  return {
    text: reword(printed.text),
    warnings: printed.warnings.map(reword),
    tables,
    fields,
    handle: JSON.stringify(handle),
  };
}
