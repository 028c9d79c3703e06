/** A normal hierarchy as a population and a likelihood. */
import { trace } from '../../../kernels/expression/expr.js';
import { clamp } from '../../../kernels/expression/functions.js';
import type { TracedSubjects } from '../../../kernels/routine/routine.js';
import { InputError } from '../../errors.js';
import { approximations } from '../../likelihoods/trials/compress.js';
import { onsetStarts } from '../../likelihoods/trials/onsets.js';
import type { Hierarchy, Likelihood } from '../hierarchy.js';
import { effectOrder, normalPopulation } from './coordinates.js';
import { toNatural } from './links.js';
import type { HierarchyProblem } from './problem.js';
import { subjectLogLikelihood } from './subject-function.js';

/** A factor of 5 × 10⁸, whose fourth power float32 still holds. */
const LOG_REACH = 20;

/**
 * Heavy-tailed proposals now and then reach values whose exponential overflows. So the likelihood is
 * held constant where an effect on the log scale is further than `reach` from all subjects' starts: by
 * then it has long been flat or zero. A slope on a column of small values reaches as much further.
 */
function rangeOf(
  { prior, likelihood, starts }: HierarchyProblem,
  d: number,
): { low: number; high: number; reach: number } {
  const size = prior.effects.length;
  let reach = prior.effects[d].link === 'log' ? 8 * LOG_REACH : Infinity;
  if (reach < Infinity && likelihood.kind === 'traced') {
    const entry = likelihood.trials.design.reduce(
      (most, value, at) => (at % (size + 1) === d ? Math.max(most, Math.abs(value)) : most),
      0,
    );
    // Where the density multiplies an effect by a column itself, only its prior tells its scale.
    const sds = prior.coefficients.flatMap(({ effect, sd }) => (effect === d ? sd : []));
    const scale =
      likelihood.density.inputs.column > 1 ? Math.hypot(prior.scales[d], ...sds) / 2 : 1;
    reach = (LOG_REACH * Math.max(1, scale)) / Math.min(1, entry);
  }
  const own = starts.filter((_, at) => at % size === d).sort();
  return { low: own[0] - reach, high: own[own.length - 1] + reach, reach };
}

function fault(
  { prior, subjects }: HierarchyProblem,
  subject: number,
  effects?: Float64Array,
): Error {
  if (!effects) {
    return new InputError(
      `No values were found at which the data of subject "${subjects[subject]}" have a likelihood ` +
        'above zero. Look for a constant or a bound that rules out one of its trials, such as a t0 ' +
        'above its fastest time, or drop such trials with "keep".',
    );
  }
  const values = prior.effects.map(
    ({ name, link }, d) => `${name} = ${toNatural(link, effects[d]).toPrecision(6)}`,
  );
  return new InputError(
    `The log likelihood of subject "${subjects[subject]}" is NaN or +Infinity at ` +
      `${values.join(', ')}. A density must give -Infinity where the likelihood is zero; ` +
      'mend it, or keep the parameters from such values with "bounds".',
  );
}

/** A related model's effects, with `b` standing in for `b[fast]` and the mean of `b[…]` for `b`. */
function guessesFrom(
  { prior: { effects }, subjects, starts }: HierarchyProblem,
  related: Record<string, Record<string, number>>,
): Float64Array {
  return starts.map((start, at) => {
    const { name } = effects[at % effects.length];
    const known = Object.entries(related[subjects[Math.floor(at / effects.length)]] ?? {});
    const same = known.filter(([other]) => other === name);
    const kin = same.length
      ? same
      : known.filter(([other]) => other.split('[')[0] === name.split('[')[0]);
    return kin.length ? kin.reduce((total, [, value]) => total + value / kin.length, 0) : start;
  });
}

/** The first columns of every row of a matrix, put in this order. */
const reordered = (values: Float64Array, width: number, order: number[]): Float64Array =>
  values.map((value, at) =>
    at % width < order.length ? values[at - (at % width) + order[at % width]] : value,
  );

function likelihoodOf(problem: HierarchyProblem): Likelihood {
  const { prior, likelihood, subjects } = problem;
  const ranges = prior.effects.map((_, d) => rangeOf(problem, d));
  const builders = likelihood.kind === 'traced' ? approximations(likelihood) : [];
  const built: TracedSubjects[] = [];
  const traced = (level: number): TracedSubjects => (built[level] ??= builders[level]());
  const timed = likelihood.kind === 'traced' && likelihood.times;
  const order = effectOrder(prior);
  const fromEffects = (effects: Float64Array): Float64Array =>
    reordered(effects, order.length, order);
  const overW = timed && {
    ...likelihood,
    trials: {
      ...likelihood.trials,
      design: reordered(likelihood.trials.design, order.length + 1, order),
    },
  };
  return {
    link: trace({ w: ranges.length }, ({ w }) =>
      ranges.map(({ low, high }, d) => clamp(w[order.indexOf(d)], low, high)),
    ),
    levels: builders.length || 1,
    open: async (level) => (builders.length ? traced(level) : subjectLogLikelihood(problem)),
    rows: (level) =>
      Float64Array.from(subjects, (_, j) => {
        if (likelihood.kind === 'function')
          return Object.values(likelihood.data[j])[0]?.length ?? 1;
        const { runStart, subjectStart } = traced(level).trials;
        return runStart[subjectStart[j + 1]] - runStart[subjectStart[j]];
      }),
    guesses: fromEffects(problem.starts),
    fromEffects,
    guessesFrom: (related) => fromEffects(guessesFrom(problem, related)),
    unknownShape: !timed || timed.passable || likelihood.own,
    ...(overW && { otherStarts: (...args) => onsetStarts(overW, ...args) }),
    fault: (...args) => fault(problem, ...args),
    concerns(means) {
      const at = means.findIndex((mean, i) => {
        const { low, high, reach } = ranges[order[i % ranges.length]];
        return Math.min(mean - low, high - mean) < 0.2 * reach;
      });
      if (at < 0) return [];
      return [
        `The effect ${prior.effects[order[at % ranges.length]].name} ended so far from its starting value ` +
          'that its likelihood may have been held constant. Rescale it or its column, narrow its ' +
          'prior, or give your model a "start".',
      ];
    },
  };
}

export function normalHierarchy(problem: HierarchyProblem): Hierarchy {
  return { population: normalPopulation(problem), likelihood: likelihoodOf(problem) };
}
