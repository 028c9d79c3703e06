/** One subject's trials, drawn from the model. */
import type { Random } from '../../numerics/random.js';
import type { Outcome, TrialSetting } from '../families/family.js';
import { type ParameterDesign, valueAt } from './design.js';
import type { Generator } from './generator.js';
import { hasState } from './keys.js';
import { SHARE } from './parameters.js';
import { firstState, numericUpdate, type StateUpdate } from './state.js';

/** The response of an omission. */
export const NO_RESPONSE = -1;

/** A trial as a data file would hold it. */
export interface Recorded extends Outcome {
  /** NaN if it has none. Infinity if it never finished and the model has no omissions. */
  rt: number;
  feedback?: number;
}

/** After so many draws outside a window, the effects count as impossible. */
const MOST_DRAWS = 100_000;

/** `learnt` has each response's value, under learning. */
function parameterAt(
  parameter: ParameterDesign,
  { row, accumulator = 0, surprise }: { row: number; accumulator?: number; surprise?: number },
  effects: Float64Array,
  learnt: number[],
): number {
  const value = parameter.perAccumulator ? learnt[accumulator] : learnt[1] - learnt[0];
  const natural = valueAt(parameter, { row, accumulator, response: 0, surprise }, effects, value);
  return Number.isFinite(natural) && natural >= parameter.min && natural <= parameter.max
    ? natural
    : NaN;
}

/** A trial's parameters, or nothing if one is out of its bounds. */
function settingAt(
  generator: Generator,
  row: number,
  effects: Float64Array,
  learnt: number[],
): TrialSetting<number> | undefined {
  const { family, design, conventions } = generator;
  let inside = true;
  function values(
    accumulator: number | undefined,
    into: Record<string, number>,
  ): Record<string, number> {
    for (const parameter of design.parameters) {
      if (parameter.isRate || parameter.perAccumulator !== (accumulator !== undefined)) continue;
      into[parameter.name] = parameterAt(parameter, { row, accumulator }, effects, learnt);
      inside &&= !Number.isNaN(into[parameter.name]);
    }
    return into;
  }
  const parameters = values(undefined, {});
  const accumulators = [];
  for (let a = 0; family.kind !== 'boundaries' && a < generator.responses; a++) {
    accumulators.push(values(a, { ...parameters }));
  }
  const columns: Record<string, number> = {};
  for (const name in generator.columns) columns[name] = generator.columns[name][row];
  return inside ? { parameters, accumulators, columns, conventions, state: {} } : undefined;
}

function drawOutcome(
  { family, range, responses }: Generator,
  setting: TrialSetting<number>,
  random: Random,
): Outcome | undefined {
  const outcome = family.simulate!(setting, random);
  const share = setting.parameters[SHARE];
  if (!outcome || share === undefined || random.uniform() >= share) return outcome;
  const rt = range && range[0] + random.uniform() * (range[1] - range[0]);
  return { ...outcome, response: random.integer(responses), rt };
}

/** With a window, a row that the data have inside it is drawn until it is inside again. */
function drawRecord(
  generator: Generator,
  row: number,
  setting: TrialSetting<number>,
  random: Random,
): Recorded | undefined {
  const { family, experiment, deadline, window, withheld } = generator;
  for (let attempt = 0; attempt < MOST_DRAWS; attempt++) {
    const outcome = drawOutcome(generator, setting, random);
    if (!outcome) return undefined;
    const { response, rt = NaN } = outcome;
    const late = rt === Infinity || rt > (deadline?.[row] ?? Infinity);
    if (window && experiment.scored[row] && (late || rt < window.min || rt > window.max)) continue;
    if (withheld !== undefined && (late || response === withheld)) {
      return { ...outcome, response: withheld, rt: NaN };
    }
    if (late && (deadline || family.omissions)) return { response: NO_RESPONSE, rt: NaN };
    return { ...outcome, rt };
  }
  return undefined;
}

type Simulator = (row: number) => Recorded | undefined;

function learner(generator: Generator, effects: Float64Array, random: Random): Simulator {
  const { design, experiment, sequences, learning } = generator;
  const rate = design.parameters.find(({ isRate }) => isRate)!;
  const learnt = new Array<number>(generator.responses);
  return (row) => {
    if (!sequences!.position[row]) learnt.fill(learning!.initial);
    const setting = settingAt(generator, row, effects, learnt);
    const record = setting && drawRecord(generator, row, setting, random);
    if (!record || record.response === NO_RESPONSE || record.rt === Infinity) return record;
    // A response that got no feedback in the data, as in a test phase, gets none now.
    if (experiment.answered[row] && Number.isNaN(learning!.feedback[row])) return record;
    const prospects = learning!.prospects(row, record.response);
    record.feedback = prospects[random.integer(prospects.length)];
    const error = record.feedback - learnt[record.response];
    const step = parameterAt(rate, { row, surprise: Number(error < 0) }, effects, learnt) * error;
    learnt[record.response] += step;
    return Number.isNaN(step) ? undefined : record;
  };
}

function carrier(
  generator: Generator,
  update: StateUpdate,
  effects: Float64Array,
  random: Random,
): Simulator {
  let state: Record<string, number>;
  return (row) => {
    const setting = settingAt(generator, row, effects, []);
    if (!setting) return undefined;
    if (!generator.sequences!.position[row])
      state = firstState(generator.family, setting.parameters);
    setting.state = state;
    const record = drawRecord(generator, row, setting, random);
    if (record && record.response !== NO_RESPONSE && record.rt !== Infinity)
      state = update(setting, record);
    return record;
  };
}

/**
 * Gives a simulator of rows for each subject's effects, which gives nothing where they are
 * impossible. The rows of a sequence must come in their order.
 */
export function trialSimulators(
  generator: Generator,
  random: Random,
): (effects: Float64Array) => Simulator {
  const { family, design, columns, learning } = generator;
  if (learning) return (effects) => learner(generator, effects, random);
  if (hasState(family)) {
    const update = numericUpdate(family);
    return (effects) => carrier(generator, update, effects, random);
  }
  const byRow =
    Object.keys(columns).length > 0 || design.variables.some(({ covariate }) => covariate);
  return (effects) => {
    const settings: (TrialSetting<number> | undefined)[] = [];
    return (row) => {
      const setting = byRow
        ? settingAt(generator, row, effects, [])
        : (settings[design.conditions.codes[row]] ??= settingAt(generator, row, effects, []));
      return setting && drawRecord(generator, row, setting, random);
    };
  };
}
