/** What a subject carries from trial to trial, as the state of a scan. */
import { type Expr, lift, type Operand, select, trace } from '../../../kernels/expression/expr.js';
import { evaluator } from '../../../kernels/reference/evaluate.js';
import { listNames } from '../../data/names.js';
import { InputError } from '../../errors.js';
import type { Outcome, Trial, TrialFamily, TrialSetting } from '../families/family.js';
import type { Generator } from './generator.js';
import { type Inputs, stateInput } from './inputs.js';
import { calling } from './outcome.js';
import type { Slots } from './slots.js';

export const mapValues = <From, To>(
  record: Record<string, From>,
  change: (value: From, name: string, position: number) => To,
): Record<string, To> =>
  Object.fromEntries(
    Object.entries(record).map(([name, value], i) => [name, change(value, name, i)]),
  );

/** The state before a row, which the first row of a sequence replaces by `first`. */
function carried(
  { sequences }: Generator,
  inputs: Inputs,
): (index: number, first: Operand) => Expr {
  const fresh = inputs.column(Float64Array.from(sequences!.position, (place) => Number(!place)));
  return (index, first) => select(fresh.greater(0), first, stateInput(index));
}

export interface TracedLearning {
  /** `numeric(value)` for the accumulator at a position, or for the trial. */
  valueAt(position?: number): Expr;
  /** Each response's value after the trial, given the rate for each level of `surprise`. */
  next(rates: Expr[]): Expr[];
}

export function traceLearning(
  generator: Generator,
  { lineUps }: Slots,
  inputs: Inputs,
): TracedLearning {
  const { learning, design, experiment } = generator;
  const { initial, feedback } = learning!;
  const { levels, codes } = experiment.response;
  const before = carried(generator, inputs);
  const values = levels.map((_, response) => before(response, initial));
  // The responses are columns, so that a subject's rows stay in few cells.
  const lineUp = levels.map((_, position) =>
    Float64Array.from(design.outcomes.codes, (outcome) => lineUps[outcome][position]),
  );
  function valueAt(position?: number): Expr {
    if (position === undefined) return values[1].sub(values[0]);
    const response = inputs.column(lineUp[position]);
    return values.reduce((lower, value, code) => select(response.less(code), lower, value));
  }
  const got = inputs.column(feedback.map((value) => value || 0));
  const taught = levels.map((_, code) =>
    inputs.column(
      feedback.map((value, row) => Number(codes[row] === code && !Number.isNaN(value))),
    ),
  );
  return {
    valueAt,
    next([positive, negative]) {
      const surprise = got.sub(valueAt(0));
      const step = surprise.mul(select(surprise.less(0), negative, positive));
      return values.map((value, code) => value.add(step.mul(taught[code])));
    },
  };
}

export const firstState = <Value>(
  family: TrialFamily,
  parameters: Record<string, Value>,
): Record<string, Value | number> =>
  mapValues(family.state!, (first) => (typeof first === 'number' ? first : parameters[first]));

function updated(family: TrialFamily, trial: Trial): Expr[] {
  const names = Object.keys(trial.state);
  return calling(family.name, 'update', () => {
    const changes = family.update!(trial);
    const stray = Object.keys(changes).find((name) => !names.includes(name));
    if (stray === undefined) return names.map((name) => lift(changes[name] ?? trial.state[name]));
    throw new InputError(
      `The update of ${family.name} gives ${stray}, but its state has only ${listNames(names)}.`,
    );
  });
}

export interface TracedState {
  before(parameters: Record<string, Expr>): Record<string, Expr>;
  next(trial: Trial): Expr[];
}

/** A family's own state. A row with no response leaves it alone. */
export function traceState(generator: Generator, inputs: Inputs): TracedState {
  const { family, experiment } = generator;
  const before = carried(generator, inputs);
  const answered = inputs.value(Float64Array.from(experiment.answered)).greater(0);
  return {
    before: (parameters) =>
      mapValues(firstState(family, parameters), (first, _, i) => before(i, first)),
    next: (trial) =>
      updated(family, trial).map((value, i) =>
        select(answered, value, Object.values(trial.state)[i]),
      ),
  };
}

export type StateUpdate = (
  setting: TrialSetting<number>,
  outcome: Outcome,
) => Record<string, number>;

/** The family's `update` on numbers, for a simulator. It is traced at the first call. */
export function numericUpdate(family: TrialFamily): StateUpdate {
  const next = new Float64Array(Object.keys(family.state!).length);
  let evaluate: ReturnType<typeof evaluator<'x'>> | undefined;
  return ({ parameters, accumulators, state, conventions, ...setting }, outcome) => {
    const { response } = outcome;
    const columns = { ...setting.columns, ...outcome.columns };
    const records = [
      { rt: outcome.rt || 0, response },
      mapValues(columns, (value) => value || 0),
      mapValues(columns, (value) => Number(Number.isNaN(value))),
      state,
      parameters,
      ...accumulators.slice(response, response + 1),
      ...accumulators.toSpliced(response, 1),
    ];
    const x = records.flatMap(Object.values);
    evaluate ??= evaluator(
      trace({ x: x.length }, ({ x: symbols }) => {
        const [own, values, lacking, before, trial, ...rest] = records.map((record) =>
          mapValues(record, () => symbols.shift()!),
        );
        return updated(family, {
          rt: own.rt,
          response: own.response,
          columns: values,
          missing: mapValues(lacking, (flag) => flag.greater(0)),
          state: before,
          parameters: trial,
          accumulators: rest,
          conventions,
          nodes: (count) => count,
        });
      }),
    );
    evaluate({ x }, next);
    return mapValues(state, (_, __, i) => next[i]);
  };
}
