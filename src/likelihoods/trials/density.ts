/** A family's density with the formulas, links and bounds around it, traced. */
import { type Expr, lift, select, sum } from '../../../kernels/expression/expr.js';
import { inverseLink } from '../../populations/normal/links.js';
import { NEVER, type Trial } from '../families/family.js';
import type { Generator } from './generator.js';
import type { Inputs } from './inputs.js';
import { hasState } from './keys.js';
import { logOutcome } from './outcome.js';
import { SHARE } from './parameters.js';
import type { Slot, Slots } from './slots.js';
import { mapValues, traceLearning, traceState } from './state.js';

/** What the density reads of each row besides its time and covariates. Each is [rows]. */
export interface RowValues {
  /** The family's columns, with 0 for a missing value, and 1 where they are missing. */
  columns: Record<string, Float64Array>;
  missing: Record<string, Float64Array>;
  deadline?: Float64Array;
}

const constantOf = ({ level }: Slot): number | undefined =>
  level.every((entry) => entry === level[0]) ? level[0].constant : undefined;

/** Gives a function from a rule for the nodes of integrals to the outputs of a density graph. */
export function densityTracer(
  generator: Generator,
  layout: Slots,
  values: RowValues,
  inputs: Inputs,
): (nodes: Trial['nodes']) => Expr[] {
  const { family, conventions, experiment, responses, sequences } = generator;
  const { slots } = layout;
  const rt = inputs.column(experiment.rt.map((time) => time || 0));
  const columns = mapValues(values.columns, (own, name) =>
    family.delays?.includes(name) ? inputs.value(own) : inputs.column(own),
  );
  const products = layout.products.map((product) => inputs.column(product));
  const learning = generator.learning && traceLearning(generator, layout, inputs);
  const state = hasState(family) ? traceState(generator, inputs) : undefined;

  function linear(slot: Slot): Expr {
    const { level, slopes, parameter, position } = slot;
    if (constantOf(slot) !== undefined) return lift(level[0].weights.at(-1)!);
    const terms = slopes.map(({ product, learnt, entries }) => {
      const term = inputs.parameter(entries).mul(products[product]);
      return learnt
        ? term.mul(learning!.valueAt(parameter.perAccumulator ? position : undefined))
        : term;
    });
    return sum([inputs.parameter(level), ...terms]);
  }
  const natural = (slot: Slot): Expr =>
    lift(constantOf(slot) ?? inverseLink(slot.parameter.link, linear(slot)));
  const slotsAt = (position?: number): Slot[] =>
    slots.filter(
      ({ parameter, position: own = position }) =>
        parameter.name !== SHARE && !parameter.isRate && own === position,
    );
  const valuesAt = (position?: number): Record<string, Expr> =>
    Object.fromEntries(slotsAt(position).map((slot) => [slot.parameter.name, natural(slot)]));

  const parameters = valuesAt();
  const setting = {
    parameters,
    accumulators: Array.from({ length: family.kind === 'boundaries' ? 0 : responses }, (_, i) =>
      valuesAt(i),
    ),
    columns,
    missing: mapValues(values.missing, (flags) => inputs.value(flags).greater(0)),
    state: state?.before(parameters) ?? {},
    conventions,
    rt,
    response: sequences
      ? inputs.column(Float64Array.from(experiment.response.codes))
      : inputs.parameter(layout.response),
  };
  const share = slots.find((slot) => slot.parameter.name === SHARE && constantOf(slot) !== 0);
  const onset = slotsAt(0).find(({ parameter }) => parameter.onset);
  const row = {
    deadline: values.deadline ? inputs.value(values.deadline) : lift(NEVER),
    onset: onset ? natural(onset) : lift(0),
    share: share && linear(share),
  };
  const limits = slots.flatMap((slot) => {
    const { min: least, max: greatest } = slot.parameter;
    if (constantOf(slot) !== undefined) return [];
    return [
      ...(least > -Infinity ? [natural(slot).less(least)] : []),
      ...(greatest < Infinity ? [natural(slot).greater(greatest)] : []),
    ];
  });
  const outside = limits.length ? limits.reduce((a, b) => a.or(b)) : undefined;
  const scored =
    experiment.scored.includes(0) && inputs.column(Float64Array.from(experiment.scored));
  const rates = slots.filter(({ parameter }) => parameter.isRate).map(natural);

  return (nodes) => {
    const trial = { ...setting, nodes };
    let logDensity = logOutcome(generator, { ...row, trial });
    if (outside) logDensity = select(outside, -Infinity, logDensity);
    if (scored) logDensity = select(scored.greater(0), logDensity, 0);
    return [logDensity, ...(learning?.next(rates) ?? state?.next(trial) ?? [])];
  };
}
