/** A rough guess at each subject's effects, at which the likelihood is positive. */
import type { DensityGraph, Trials } from '../../../kernels/device.js';
import { tracedLogLikelihood } from '../../../kernels/reference/evaluate.js';
import { quantile } from '../../data/order.js';
import type { SubjectSummary, TrialFamily } from '../families/family.js';
import { finiteEffect, outsideLink } from '../../populations/normal/effects.js';
import { toNatural } from '../../populations/normal/links.js';
import { feasibleStart } from '../../populations/normal/starts.js';
import type { Design, ParameterDesign } from './design.js';
import { SHARE } from './parameters.js';

/** The fastest and slowest trial of each run, between which a likelihood has no holes. */
function extremes(trials: Trials): Trials {
  const { runStart, runCell, rows } = trials;
  const runs = runCell.length;
  return {
    ...trials,
    runStart: runStart.map((_, run) => 2 * run),
    rows: new Float64Array(2 * runs).map((_, i) => rows[runStart[(i + 1) >> 1] - (i & 1)]),
    counts: new Float64Array(2 * runs).fill(1),
  };
}

function naturalGuess(
  parameter: ParameterDesign,
  given: number | undefined,
  fastest: number,
): number {
  const { name, link, onset } = parameter;
  const [low, high] = typeof link === 'string' ? [-Infinity, Infinity] : link.between;
  const [min, max] = [Math.max(low, parameter.min), Math.min(high, parameter.max)];
  const neutral =
    name === SHARE ? 0.02 : parameter.isRate && link === 'probit' ? 0.2 : toNatural(link, 0);
  let value = given ?? (onset ? fastest / 2 : neutral);
  const offScale = outsideLink(link, value) || (value === 0 && link !== 'identity');
  if (offScale && typeof link === 'string') value = neutral;
  const ceiling = onset && fastest > min ? Math.min(max, fastest) : max;
  if (value <= min) return min + 0.2 * Math.min(ceiling - min, Math.abs(min) || 1);
  if (value >= max) return max - 0.2 * Math.min(max - min, Math.abs(max) || 1);
  return value;
}

function guess(family: TrialFamily, design: Design, summary: SubjectSummary): Float64Array {
  // A value that its bounds move counts as a constant, so that the others follow it: b follows A.
  const free = family.start?.(summary) ?? {};
  const constants = { ...summary.constants };
  for (const parameter of design.parameters) {
    const { name, min, max } = parameter;
    if (free[name] <= min || free[name] >= max) {
      constants[name] = naturalGuess(parameter, free[name], summary.fastest);
    }
  }
  const given = family.start?.({ ...summary, constants }) ?? {};
  const effects = new Float64Array(design.effects.length);
  for (const parameter of design.parameters) {
    const natural = naturalGuess(parameter, given[parameter.name], summary.fastest);
    for (const { base, effect } of parameter.columns) {
      if (base) effects[effect] = finiteEffect(parameter.link, natural);
    }
  }
  return effects;
}

/** `times` has each subject's times in rising order. `stuck` lists those with no such point. */
export function findStarts(
  family: TrialFamily,
  design: Design,
  times: Float64Array[],
  density: DensityGraph,
  trials: Trials,
): { starts: Float64Array; stuck: number[] } {
  const constants: Record<string, number> = {};
  for (const { name, rule } of design.parameters) {
    const values = (typeof rule === 'object' ? Object.values(rule) : [rule]).filter(
      (value) => typeof value === 'number',
    );
    if (values.length) constants[name] = Math.max(...values);
  }
  const logLikelihood = tracedLogLikelihood(
    density,
    density.inputs.column === 1 && !trials.rows.includes(0) ? extremes(trials) : trials,
  );
  const starts = new Float64Array(times.length * trials.effects);
  const stuck: number[] = [];
  // A subject with no times starts as one with them does, and a choice has none at all.
  const usual = times.find(({ length }) => length) ?? Float64Array.of(1);
  times.forEach((observed, subject) => {
    const own = observed.length ? observed : usual;
    const first = guess(family, design, { fastest: own[0], median: quantile(own, 0.5), constants });
    const start = feasibleStart(first, (effects) => logLikelihood(subject, effects));
    if (!start) stuck.push(subject);
    starts.set(start ?? first, subject * trials.effects);
  });
  return { starts, stuck };
}
