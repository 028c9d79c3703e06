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
}

/** Class c's entry in Helmert's i-th contrast. */
const helmert = (i: number, c: number): number =>
  (c <= i ? 1 : c === i + 1 ? -c : 0) / Math.sqrt((i + 1) * (i + 2));

export function oddsCoordinates(problem: ChoiceProblem): OddsCoordinates {
  const [count, terms] = [classCount(problem), oddsTermCount(problem)];
  const [classes, contrasts] = [count, count - 1].map((length) => [...Array(length).keys()]);
  const dimension = (count - 1) * terms;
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
    toLogOdds: (x) =>
      new Float64Array(count * terms).map((_, at) =>
        contrasts.reduce(
          (total, i) => total + x[i * terms + (at % terms)] * helmert(i, Math.floor(at / terms)),
          0,
        ),
      ),
    fromLogOdds: (logOdds) =>
      new Float64Array(dimension).map((_, at) =>
        classes.reduce(
          (total, c) =>
            total + logOdds[c * terms + (at % terms)] * helmert(Math.floor(at / terms), c),
          0,
        ),
      ),
  };
}
