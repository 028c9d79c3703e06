/**
 * A model as the estimator sees it: a population and a likelihood.
 *
 * Each subject has a vector w. Its first entries vary between subjects, and are normal given θ. The
 * others are shared: they are functions of θ alone. The likelihood depends on w and on nothing else,
 * so whatever part of θ enters it is a shared entry. With latent classes, a subject's w comes from
 * one of several such normals.
 */
import { type Expr, type Operand, trace } from '../../kernels/expression/expr.js';
import type { Graph } from '../../kernels/expression/graph.js';
import type { Triangle } from '../../kernels/expression/matrix.js';
import type { Launch, SubjectLikelihood } from '../../kernels/routine/routine.js';
import type { TracedTarget } from '../algorithms/annealing.js';
import type { Coordinates } from '../is2/target.js';
import type { Student } from '../proposals/student.js';

export interface Population extends Coordinates {
  subjects: number;
  /** How many entries of w vary, and how many it has in all. */
  varying: number;
  size: number;
  classes: number;
  /**
   * For each of a class's coefficients, the entry of w whose mean it adds to; or `size`, for the
   * class's log odds. A subject's class probabilities are the softmax of its log odds.
   */
  targets: number[];
  /** [subjects, coefficients]: what each coefficient is multiplied by. */
  covariates: Float64Array;
  /** From `tracePopulation`. */
  graph: Graph<'theta'>;
}

/** What θ says of one class. */
export interface ClassTerms {
  coefficients: Operand[];
  /** U, where U Uᵀ is the precision of the entries that vary. Its diagonal is positive. */
  factor: Triangle;
}

/**
 * `logPrior` is the density of the unconstrained θ, with every constant and Jacobian. The outputs
 * are that, and then each class's coefficients and factor.
 */
export function tracePopulation(
  dimension: number,
  build: (theta: Expr[]) => { logPrior: Operand; classes: ClassTerms[] },
): Graph<'theta'> {
  return trace({ theta: dimension }, ({ theta }) => {
    const { logPrior, classes } = build(theta);
    return [
      logPrior,
      ...classes.flatMap(({ coefficients, factor }) => [...coefficients, ...factor.flat()]),
    ];
  });
}

/** A place from which to search for a mode of one subject's w. */
export interface Start {
  point: Float64Array;
  /** Holds the search near the start, in place of the population. */
  tether?: Student;
}

export interface Likelihood {
  /** True where a subject's likelihood is so far from a normal, in w or over classes, that no sites can stand in for it. */
  skewed?: boolean;
  /** From w to the effects that the density reads and results report. Keep them finite in float32. */
  link: Graph<'w'>;
  /** Level 0 is exact. Later levels approximate it with ever fewer rows. */
  levels: number;
  open(level: number): Promise<SubjectLikelihood>;
  /** [subjects]: the rows that one evaluation sums. */
  rows(level: number): Float64Array;
  /**
   * [subjects, size]: a w at which each subject has a likelihood. Without them the search starts
   * from the θ that best fits all subjects as if they were alike.
   */
  guesses?: Float64Array;
  /** The same from a draw of this model's effects, [subjects, effects]. */
  fromEffects?(effects: Float64Array): Float64Array;
  /** The same from a related model's effects, by subject and name. */
  guessesFrom?(effects: Record<string, Record<string, number>>): Float64Array;
  /** True if nothing is known of where its modes lie, so that scattered starts are tried too. */
  unknownShape?: boolean;
  /** Where else a subject may have a mode, given its best one so far and its normal prior. */
  otherStarts?(subject: number, best: Float64Array, prior: Student): Start[];
  /** The error for a log likelihood of NaN or +∞ at these effects, or for a subject with none. */
  fault(subject: number, effects?: Float64Array): Error;
  /** Reasons not to trust a posterior in which the subjects' w, [subjects, size], lie here. */
  concerns?(means: Float64Array): string[];
}

export interface Hierarchy {
  population: Population;
  likelihood: Likelihood;
  /**
   * The posterior of θ if every subject's w stood at its mean, where it can be traced whole. Classes
   * need it. Its tables leave all classes after the first `occupied` without members.
   */
  pooledPosterior?(): { target: TracedTarget; tables(occupied: number): Launch['tables'] };
}
