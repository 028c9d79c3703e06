/** The public API. Everything here is a promise to users, so add to it with care. */

export { type DeviceName, DeviceUnavailableError } from '../kernels/device.js';
export { InputError } from './errors.js';
export type { Verdict } from './inference/verdict.js';
export type { Model } from './models/model.js';
export { compare, type Comparison, type RankedModel } from './runs/compare.js';
export { estimate } from './runs/estimate.js';
export type { EstimateOptions } from './runs/estimate/options.js';
export type { Observer, Progress } from './runs/progress.js';
export { weightedDraws } from './runs/result/draws.js';
export { readResult, writeResult } from './runs/result/file.js';
export type { EffectSummary, Evidence, PosteriorSummary, Result } from './runs/result/result.js';
export { optimalParticles, optimalVariance } from './inference/optimal.js';
export { particleFilter, type StateSpace } from './models/estimator/particle-filter.js';
export { defineEstimator, type Estimator } from './models/estimator/problem.js';
export { type Expectation, posteriorExpectation } from './runs/result/expectation.js';
export { merge, type MergeOptions } from './runs/shards/merge.js';
export { plan, type PlanOptions, type PlanSummary } from './runs/shards/plan.js';
export { type ShardSummary, work, type WorkOptions } from './runs/shards/work.js';
export { sample, type Sample, type SampleOptions } from './runs/sample.js';
