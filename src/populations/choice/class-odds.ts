/**
 * Coordinates for the log odds of K classes. Adding a number to all K changes nothing, so each term
 * has K − 1 coordinates, on an orthonormal basis of the vectors that sum to 0. A change of labels is
 * then a rotation, which keeps volume.
 */
import { type Expr, sum } from '../../../kernels/expression/expr.js';
import { logNormalDensity, logSumExp } from '../../../kernels/expression/functions.js';
import { type ChoiceProblem, classCount, oddsTermCount } from '../../likelihoods/choice/problem.js';
import { logGamma } from '../../numerics/special.js';

export interface OddsCoordinates {
  dimension: number;
  /** The log odds are [classes][terms]. */
  trace(x: Expr[]): { logOdds: Expr[][]; logPrior: Expr };
  /** [classes, terms] */
  toLogOdds(x: Float64Array): Float64Array;
  fromLogOdds(logOdds: Float64Array): Float64Array;
  /** In place, with class `order[c]` in the place of class c. */
  relabel(x: Float64Array, order: number[]): void;
}

/** Class c's entry in Helmert's i-th contrast. */
const helmert = (i: number, c: number): number =>
  (c <= i ? 1 : c === i + 1 ? -c : 0) / Math.sqrt((i + 1) * (i + 2));

export function oddsCoordinates(problem: ChoiceProblem): OddsCoordinates {
  const [count, terms] = [classCount(problem), oddsTermCount(problem)];
  const [classes, contrasts] = [count, count - 1].map((length) => [...Array(length).keys()]);
  const dimension = (count - 1) * terms;

  function toLogOdds(x: Float64Array): Float64Array {
    const logOdds = new Float64Array(count * terms);
    for (let c = 0; c < count; c++) {
      for (let i = 0; i < count - 1; i++)
        for (let q = 0; q < terms; q++) logOdds[c * terms + q] += x[i * terms + q] * helmert(i, c);
    }
    return logOdds;
  }

  function fromLogOdds(logOdds: Float64Array, order = classes): Float64Array {
    const x = new Float64Array(dimension);
    for (let c = 0; c < count; c++) {
      for (let i = 0; i < count - 1; i++)
        for (let q = 0; q < terms; q++)
          x[i * terms + q] += logOdds[order[c] * terms + q] * helmert(i, c);
    }
    return x;
  }

  return {
    dimension,
    trace(x) {
      const logOdds = classes.map((c) =>
        Array.from({ length: terms }, (_, q) =>
          sum(contrasts.map((i) => x[i * terms + q].mul(helmert(i, c)))),
        ),
      );
      if (count === 1 || problem.classes!.membership) {
        return { logOdds, logPrior: sum(x.slice(0, dimension).map(logNormalDensity)) };
      }
      // The Dirichlet density is (K − 1)!, and the Jacobian is √K times the product of the shares.
      const constant = logGamma(count) + Math.log(count) / 2;
      return { logOdds, logPrior: logSumExp(logOdds.flat()).mul(-count).add(constant) };
    },
    toLogOdds,
    fromLogOdds,
    relabel: (x, order) => x.set(fromLogOdds(toLogOdds(x), order)),
  };
}
