/** The public API. Everything here is a promise to users, and docs/commands.md lists all of it. */

// Models and data.
export type { Row } from './data/table.js';
export { init, type InitOptions } from './model-file/init/init.js';
export { loadOpaqueModel as loadModel, type LoadOptions } from './model-file/load.js';
export type { LoadedModel as Model } from './model-file/model.js';
export { check } from './workflows/inspect/check.js';
export { loglik, type LoglikOptions } from './workflows/inspect/loglik.js';
export { simulate, type SimulateOptions } from './workflows/inspect/simulate.js';

// Estimates.
export type { Verdict } from './diagnostics/verdict.js';
export { compare, type Comparison } from './workflows/compare.js';
export { estimate } from './workflows/estimate/index.js';
export type { EstimateOptions } from './workflows/estimate/options.js';
export type { Progress } from './workflows/progress.js';
export { readResult, writeResult } from './workflows/result/file.js';
export type { Result } from './workflows/result/result.js';

// The posterior.
export { weightedDraws } from './workflows/result/draws.js';
export { posteriorExpectation } from './workflows/result/expectation.js';
export { sample, type Sample, type SampleOptions } from './workflows/sample.js';

// Forecasts of choices.
export { predict, type PredictOptions } from './workflows/predict/index.js';
export type { Prediction } from './workflows/predict/summary.js';

// Shards.
export { merge, type MergeOptions } from './workflows/shards/merge.js';
export { plan, type PlanOptions } from './workflows/shards/plan.js';
export { work, type WorkOptions } from './workflows/shards/work.js';

// Sweeps and prior sensitivity.
export { sensitivity, type SensitivityOptions } from './workflows/sensitivity/index.js';
export type { Sensitivity } from './workflows/sensitivity/summary.js';
export { sweep } from './workflows/sweep/index.js';
export { planSweep, sweepShard } from './workflows/sweep/array.js';
export { readSweep } from './workflows/sweep/file.js';
export type { SweepOptions } from './workflows/sweep/options.js';
export type { Sweep } from './workflows/sweep/summary.js';

// Recovery and influence.
export { influence, type InfluenceOptions } from './workflows/influence/index.js';
export type { Influence } from './workflows/influence/summary.js';
export { planRecovery, recover, recoverShard } from './workflows/recover/index.js';
export type { RecoverOptions } from './workflows/recover/study.js';
export type { Recovery } from './workflows/recover/summary.js';

// Reports, tables and schemas.
export { report, type ReportOptions } from './report/index.js';
export { formatTable } from './report/tables/index.js';
export { jsonSchema } from './workflows/schemas/index.js';

// Devices.
export type { DeviceName } from '../kernels/device.js';
export { bench, type BenchOptions } from './workflows/bench/bench.js';
export type { BenchResult } from './workflows/bench/result.js';
export { listDevices } from './workflows/devices.js';
export { setUp, type SetupOptions } from './node/setup/index.js';

// Users' own models.
export type { Condition, Expr, Operand } from '../kernels/expression/expr.js';
export type { Trial, TrialFamily } from './likelihoods/families/family.js';
export type { SubjectModel } from './likelihoods/own/definition.js';
export * as expression from './likelihoods/own/expression.js';
export type { Random } from './numerics/random.js';

// Users' own estimators.
export { optimalParticles, optimalVariance } from './diagnostics/optimal.js';
export { particleFilter, type StateSpace } from './likelihoods/own-estimator/particle-filter.js';
export { defineEstimator, type Estimator } from './likelihoods/own-estimator/problem.js';

// Errors.
export { DeviceUnavailableError } from '../kernels/device.js';
export { InputError } from './errors.js';
