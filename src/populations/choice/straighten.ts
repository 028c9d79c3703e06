/**
 * Two changes of coordinates that bring a choice model's posterior nearer to a normal. β and σ are held
 * at the typical scale. And since the data seldom rule out that a σ or τ is 0, which gives its log a
 * long tail, each is replaced by its root.
 */
import { exp, type Expr, lift, log, select, sum, trace } from '../../../kernels/expression/expr.js';
import { normalCdf, softplus } from '../../../kernels/expression/functions.js';
import { inline } from '../../../kernels/expression/lower.js';
import { evaluator } from '../../../kernels/reference/evaluate.js';
import { type ChoiceProblem, meanTerms } from '../../likelihoods/choice/problem.js';
import type { Population } from '../hierarchy.js';
import type { Positions } from './coordinates.js';
import { typicalScale } from './typical-scale.js';

/** To the typical coordinates if `sign` is 1, and back if it is −1. Neither moves τ or γ. */
function rescale(
  problem: ChoiceProblem,
  positions: Positions,
  theta: Expr[],
  sign: number,
): { moved: Expr[]; logJacobian: Expr } {
  const { coefficients } = typicalScale(
    problem,
    exp(theta[positions.tauAt]),
    problem.gamma === undefined ? normalCdf(theta[positions.gammaAt]) : lift(problem.gamma),
  );
  const moved = [...theta];
  const logFactors = new Map<number, Expr>();
  positions.beta.forEach((own, c) => {
    meanTerms(problem).forEach(({ coefficient: k, covariate }, q) => {
      const { logFactor, shift } = coefficients[k];
      logFactors.set(own[q], logFactor.mul(sign));
      moved[own[q]] = theta[own[q]]
        .mul(exp(logFactor.mul(sign)))
        .add(covariate === undefined ? shift.mul(sign) : 0);
    });
    problem.sdScales.forEach((_, k) => {
      const at = positions.covarianceAt[c] + k;
      moved[at] = theta[at].add(coefficients[k].logSpread.mul(sign));
    });
  });
  return { moved, logJacobian: sum([...logFactors.values()]) };
}

/** A root turns into a log above this many times its SD's start, which tames the prior's own tail. */
const BEND = 16;
/** Below this, it turns into a steep log, so that there is no wall at 0. */
const KNEE = 0.004;

/** log σ, where σ = sinh² r and r = KNEE softplus(x / KNEE). */
function fromRoot(x: Expr): { logSd: Expr; logJacobian: Expr } {
  const root = softplus(x.div(KNEE)).mul(KNEE);
  const fall = exp(root.mul(-2));
  // 1 − e^(−2r) would cancel where r is small.
  const logRest = log(select(root.less(0.01), root.mul(2).mul(exp(root.neg())), lift(1).sub(fall)));
  return {
    logSd: sum([root, logRest, -Math.LN2]).mul(2),
    logJacobian: sum([Math.LN2, log(fall.add(1)), logRest.neg(), softplus(x.div(-KNEE)).neg()]),
  };
}

function toRoot(logSd: number): number {
  const root = Math.asinh(Math.exp(logSd / 2));
  return root + KNEE * Math.log(-Math.expm1(-root / KNEE));
}

export function straightened(
  problem: ChoiceProblem,
  positions: Positions,
  plain: Population,
): Population {
  const { inputs } = plain.graph;
  const scaled = typeof problem.tau !== 'number';
  const spreads = [
    ...positions.covarianceAt.flatMap((first) => problem.sdScales.map((_, k) => first + k)),
    ...(scaled ? [positions.tauAt] : []),
  ];
  if (!spreads.length) return plain;
  const logUnit = (at: number): number => plain.start[at] + Math.log(BEND);
  const atScale = (theta: Expr[], sign: number): ReturnType<typeof rescale> =>
    scaled ? rescale(problem, positions, theta, sign) : { moved: theta, logJacobian: lift(0) };

  function tracePlain(theta: Expr[]): ReturnType<typeof rescale> {
    const logs = [...theta];
    const logJacobians = spreads.map((at) => {
      const { logSd, logJacobian } = fromRoot(theta[at]);
      logs[at] = logSd.add(logUnit(at));
      return logJacobian;
    });
    const { moved, logJacobian } = atScale(logs, -1);
    return { moved, logJacobian: sum([logJacobian, ...logJacobians]) };
  }

  const [toPlain, toTypical] = [tracePlain, (theta: Expr[]) => atScale(theta, 1)].map((change) => {
    const evaluate = evaluator(trace(inputs, ({ theta }) => change(theta).moved));
    return (theta: Float64Array): Float64Array => {
      const moved = new Float64Array(theta.length);
      evaluate({ theta }, moved);
      return moved;
    };
  });
  const fromPlain = (theta: Float64Array): Float64Array =>
    toTypical(theta).map((value, at) =>
      spreads.includes(at) ? toRoot(value - logUnit(at)) : value,
    );

  const start = fromPlain(plain.start);
  return {
    ...plain,
    graph: trace(inputs, ({ theta }) => {
      const { moved, logJacobian } = tracePlain(theta);
      const [logPrior, ...terms] = inline(plain.graph, { theta: moved });
      return [sum([logPrior, logJacobian]), ...terms];
    }),
    start,
    scales: plain.scales.map((scale, at) => (spreads.includes(at) ? start[at] / 2 : scale)),
    toValues: (theta) => plain.toValues(toPlain(theta)),
    fromValues: (values) => fromPlain(plain.fromValues(values)),
  };
}
