/** A whole data set drawn from the model, in the layout of the data's own file. */
import { rowsByCode, sameSplit } from '../../data/order.js';
import { cleanCell } from '../../data/cells.js';
import { columnIndex, type Table } from '../../data/table.js';
import { InputError } from '../../errors.js';
import type { Sheet, Simulation, SimulationSettings } from '../../model-file/model.js';
import { simulatePopulation } from '../../populations/normal/population.js';
import type { HierarchyProblem } from '../../populations/normal/problem.js';
import type { Generator } from './generator.js';
import type { Roles } from './observations.js';
import { type Recorded, trialSimulators } from './simulate.js';
import { accuracyOf } from './warnings.js';

export interface DataFile {
  table: Table;
  roles: Roles;
  perSecond: number;
  /** The column of `learning.feedback`. */
  feedback?: string;
}

type Writer = (record: Recorded, row: number) => string | number;

const orBlank = (value: number | undefined): string | number =>
  Number.isFinite(value) ? value! : '';

/** For each column that a simulation gives, by its position. */
function outcomeWriters(
  { table, roles, perSecond, feedback }: DataFile,
  { family, experiment }: Generator,
  records: Recorded[],
): Map<number, Writer> {
  const writers = new Map<number, Writer>();
  function add(name: string, write: Writer): void {
    const index = columnIndex(table, name);
    if (table.added?.some(({ column, levels }) => column === index && !levels)) {
      throw new InputError(
        `${name} is derived, so a simulation cannot write it. Save it as a column of the data.`,
      );
    }
    writers.set(index, write);
  }
  const { levels } = experiment.response;
  writers.set(columnIndex(table, roles.response), ({ response }) => levels[response] ?? '');
  if (family.kind !== 'choice') {
    // Rounding up keeps every time above its non-decision time.
    writers.set(columnIndex(table, roles.rt), ({ rt }) =>
      orBlank(Math.ceil(rt * 1e6) / (1e6 / perSecond)),
    );
  }
  if (feedback) add(feedback, (record) => orBlank(record.feedback));
  for (const name of family.columns ?? []) {
    if (!records.some(({ columns }) => columns?.[name] !== undefined)) continue;
    const index = columnIndex(table, roles[name]);
    add(roles[name], ({ columns }, row) =>
      columns?.[name] === undefined ? cleanCell(table.rows[row][index]) : orBlank(columns[name]),
    );
  }
  return writers;
}

/** The table with new outcomes. A column that records accuracy follows them. */
function rewrite(file: DataFile, generator: Generator, records: Recorded[]): Sheet {
  const { table } = file;
  const { experiment } = generator;
  const named = table.columns.flatMap((name, index) => (name ? index : []));
  const accuracy = accuracyOf(experiment);
  const outcomes = outcomeWriters(file, generator, records);
  const writers = named.map((index): Writer => {
    if (outcomes.has(index)) return outcomes.get(index)!;
    const cells = table.rows.map((row) => cleanCell(row[index]));
    const answered = <Item>(items: ArrayLike<Item>): Item[] =>
      Array.from(items).filter((_, row) => experiment.answered[row]);
    if (
      !accuracy ||
      !/acc|corr|err|score/i.test(table.columns[index]) ||
      !sameSplit(answered(cells), answered(accuracy))
    ) {
      return (_, row) => cells[row];
    }
    const words = [0, 1].map((value) => answered(cells)[answered(accuracy).indexOf(value)]);
    return ({ response }, row) =>
      response < 0 ? '' : words[Number(response === experiment.correct![row])];
  });
  return {
    columns: named.map((index) => table.columns[index]),
    rows: records.flatMap((record, row) =>
      record.rt === Infinity ? [] : [writers.map((write) => write(record, row))],
    ),
  };
}

export function simulateTrials(
  generator: Generator,
  problem: HierarchyProblem,
  file: DataFile,
  settings: SimulationSettings,
): Simulation {
  const { experiment, sequences, window } = generator;
  const { subject, scored } = experiment;
  const rows = rowsByCode(subject.codes, subject.levels.length);
  if (sequences) {
    for (const own of rows) own.length = 0;
    for (const row of sequences.rows.flat()) rows[subject.codes[row]].push(row);
  }
  const records = new Array<Recorded>(scored.length);
  const simulatorFor = trialSimulators(generator, settings.random);
  const { parameters, effects, notes, censored } = simulatePopulation(
    problem,
    settings,
    (j, own) => {
      const simulate = simulatorFor(own);
      for (const row of rows[j]) {
        const record = simulate(row);
        if (!record) return undefined;
        records[row] = record;
      }
      return true;
    },
  );
  const data = rewrite(file, generator, records);
  const dropped = records.length - data.rows.length;
  notes.push(`Trials dropped because they never finished: ${dropped}.`);
  // Responses outside a window teach, but the likelihood leaves out their own probability.
  const partial = !!window && scored.includes(0);
  return { data, parameters, effects, notes, censored: censored || dropped > 0 || partial };
}
