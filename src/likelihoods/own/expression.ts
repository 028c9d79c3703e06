/** The functions that a trial density is written with. Users import them as `expression`. */
export {
  abs,
  exp,
  expm1,
  floor,
  lift,
  log,
  log1p,
  lossRatio,
  max,
  millsRatio,
  min,
  select,
  sqrt,
  sum,
} from '../../../kernels/expression/expr.js';
export {
  clamp,
  logAddExp,
  logistic,
  logNormalCdf,
  logNormalDensity,
  logSumExp,
  normalCdf,
  normalDensity,
  pow,
  product,
  softplus,
} from '../../../kernels/expression/functions.js';
export { integrate } from '../../../kernels/expression/quadrature.js';
