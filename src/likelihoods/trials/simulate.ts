import { cleanCell } from '../../data/cells.js';
import { columnIndex, type Table } from '../../data/table.js';
import { rowsByCode, sameSplit } from '../../data/order.js';
import type { Random } from '../../numerics/random.js';
import type { Outcome, TrialSetting } from '../families/family.js';
import { simulatePopulation } from '../../populations/normal/population.js';
import type { HierarchyProblem } from '../../populations/normal/problem.js';
import type { Sheet, Simulation, SimulationSettings } from '../../model-file/model.js';
import type { DensityOptions } from './density.js';
import { type Design, valueAt } from './design.js';
import type { Roles } from './observations.js';
import { SHARE } from './parameters.js';
import type { Experiment } from './variables.js';
import { accuracyOf } from './warnings.js';

/** All that it takes to run the experiment again. */
export interface Generator extends DensityOptions {
  experiment: Experiment;
  design: Design;
  /** Each [rows]: the family's own columns. */
  columns: Float64Array[];
}

/** A trial's parameters, or nothing if one is out of its bounds. */
function settingAt(
  generator: Generator,
  row: number,
  effects: Float64Array,
): TrialSetting<number> | undefined {
  const { family, design, conventions } = generator;
  let inside = true;
  function values(
    perAccumulator: boolean,
    accumulator: number,
    into: Record<string, number>,
  ): Record<string, number> {
    for (const parameter of design.parameters) {
      if (parameter.perAccumulator !== perAccumulator) continue;
      const value = valueAt(parameter, { row, accumulator, response: 0 }, effects);
      inside &&= Number.isFinite(value) && value >= parameter.min && value <= parameter.max;
      into[parameter.name] = value;
    }
    return into;
  }
  const parameters = values(false, 0, {});
  const accumulators = [];
  for (let a = 0; family.kind === 'race' && a < generator.responses; a++) {
    accumulators.push(values(true, a, { ...parameters }));
  }
  const columns: Record<string, number> = {};
  family.columns?.forEach((name, i) => (columns[name] = generator.columns[i][row]));
  return inside ? { parameters, accumulators, columns, conventions } : undefined;
}

/** Simulates rows for one subject's effects. It gives nothing where they are impossible. */
export function trialSimulator(
  generator: Generator,
  effects: Float64Array,
  random: Random,
): (row: number) => Outcome | undefined {
  const { family, design, range } = generator;
  const byRow = generator.columns.length > 0 || design.variables.some(({ covariate }) => covariate);
  const settings: (TrialSetting<number> | undefined)[] = [];
  return (row) => {
    const setting = byRow
      ? settingAt(generator, row, effects)
      : (settings[design.conditions.codes[row]] ??= settingAt(generator, row, effects));
    const outcome = setting && family.simulate!(setting, random);
    if (!outcome || !range || random.uniform() >= setting.parameters[SHARE]) return outcome;
    const rt = range[0] + random.uniform() * (range[1] - range[0]);
    return { response: random.integer(generator.responses), rt };
  };
}

/** The table with new outcomes. A column that records accuracy follows them. */
function rewrite(
  table: Table,
  roles: Roles,
  experiment: Experiment,
  outcomes: Outcome[],
  perSecond: number,
): Sheet {
  const { response, correct } = experiment;
  const named = table.columns.flatMap((name, index) => (name ? index : []));
  const accuracy = accuracyOf(experiment);
  const [rtColumn, responseColumn] = [roles.rt, roles.response].map((name) =>
    columnIndex(table, name),
  );
  const writers = named.map((index): ((row: number) => string | number) => {
    // Rounding up keeps every time above its non-decision time.
    if (index === rtColumn) return (row) => Math.ceil(outcomes[row].rt * 1e6) / (1e6 / perSecond);
    if (index === responseColumn) return (row) => response.levels[outcomes[row].response];
    const cells = table.rows.map((row) => cleanCell(row[index]));
    if (
      !accuracy ||
      !/acc|corr|err|score/i.test(table.columns[index]) ||
      !sameSplit(cells, accuracy)
    ) {
      return (row) => cells[row];
    }
    const words = [0, 1].map((value) => cells[accuracy.indexOf(value)]);
    return (row) => words[Number(outcomes[row].response === correct![row])];
  });
  return {
    columns: named.map((index) => table.columns[index]),
    rows: outcomes.flatMap(({ rt }, row) =>
      Number.isFinite(rt) ? [writers.map((write) => write(row))] : [],
    ),
  };
}

export function simulateTrials(
  generator: Generator,
  problem: HierarchyProblem,
  file: { table: Table; roles: Roles; perSecond: number },
  settings: SimulationSettings,
): Simulation {
  const { experiment } = generator;
  const rows = rowsByCode(experiment.subject.codes, problem.subjects.length);
  const outcomes = new Array<Outcome>(experiment.rt.length);
  const { parameters, effects, notes, censored } = simulatePopulation(
    problem,
    settings,
    (subject, own) => {
      const simulate = trialSimulator(generator, own, settings.random);
      for (const row of rows[subject]) {
        const outcome = simulate(row);
        if (!outcome) return undefined;
        outcomes[row] = outcome;
      }
      return true;
    },
  );
  const data = rewrite(file.table, file.roles, experiment, outcomes, file.perSecond);
  notes.push(`Trials dropped because they never finished: ${outcomes.length - data.rows.length}.`);
  return {
    data,
    parameters,
    effects,
    notes,
    censored: censored || data.rows.length < outcomes.length,
  };
}
