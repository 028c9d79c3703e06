/** The public API. Everything here is a promise to users, and docs/commands.md lists all of it. */

// Models and data.
export type { Row } from './data/table.js';
export { init, type InitOptions } from './models/init/init.js';
export { loadOpaqueModel as loadModel, type LoadOptions } from './models/load.js';
export type { LoadedModel as Model } from './models/model.js';
export { check } from './runs/inspect/check.js';
export { loglik, type LoglikOptions } from './runs/inspect/loglik.js';
export { simulate, type SimulateOptions } from './runs/inspect/simulate.js';

// Estimates.
export type { Verdict } from './inference/verdict.js';
export { compare, type Comparison } from './runs/compare.js';
export { estimate } from './runs/estimate.js';
export type { EstimateOptions } from './runs/estimate/options.js';
export type { Progress } from './runs/progress.js';
export { readResult, writeResult } from './runs/result/file.js';
export type { Result } from './runs/result/result.js';

// The posterior.
export { weightedDraws } from './runs/result/draws.js';
export { posteriorExpectation } from './runs/result/expectation.js';
export { sample, type Sample, type SampleOptions } from './runs/sample.js';

// Shards.
export { merge, type MergeOptions } from './runs/shards/merge.js';
export { plan, type PlanOptions } from './runs/shards/plan.js';
export { work, type WorkOptions } from './runs/shards/work.js';

// Sweeps and prior sensitivity.
export { sensitivity, type SensitivityOptions } from './runs/sensitivity.js';
export type { Sensitivity } from './runs/sensitivity/summary.js';
export { sweep } from './runs/sweep.js';
export { planSweep, sweepShard } from './runs/sweep/array.js';
export { readSweep } from './runs/sweep/file.js';
export type { SweepOptions } from './runs/sweep/options.js';
export type { Sweep } from './runs/sweep/summary.js';

// Reports, tables and schemas.
export { report, type ReportOptions } from './report/index.js';
export { formatTable } from './report/tables/index.js';
export { jsonSchema } from './runs/schemas.js';

// Devices.
export type { DeviceName } from '../kernels/device.js';
export { bench, type BenchOptions } from './runs/bench/bench.js';
export type { BenchResult } from './runs/bench/result.js';
export { listDevices } from './runs/devices/list.js';
export { setUp, type SetupOptions } from './runs/devices/setup.js';

// Users' own models.
export type { Condition, Expr, Operand } from '../kernels/expression/expr.js';
export type { Trial, TrialFamily } from './models/family.js';
export type { SubjectModel } from './models/own/definition.js';
export * as expression from './models/own/expression.js';
export type { Random } from './numerics/random.js';

// Users' own estimators.
export { optimalParticles, optimalVariance } from './inference/optimal.js';
export { particleFilter, type StateSpace } from './models/estimator/particle-filter.js';
export { defineEstimator, type Estimator } from './models/estimator/problem.js';

// Errors.
export { DeviceUnavailableError } from '../kernels/device.js';
export { InputError } from './errors.js';
