import type { DensityGraph, Trials } from '../../../kernels/device.js';
import type { Problem } from '../../model-file/model.js';
import type { GroupPrior, Link } from './prior.js';

export interface TracedLikelihood {
  kind: 'traced';
  density: DensityGraph;
  /** Equal rows are collapsed, and each run is sorted by its first column. */
  trials: Trials;
  /** Present if the only column is a response time, so that trials can be compressed. */
  times?: {
    /** The density's parameters that are non-decision times, before their link. */
    onsets: number[];
    link: Link;
    /** True if a trial faster than its onset still has a likelihood, which makes modes. */
    passable: boolean;
  };
}

/** One subject's data by column. */
export type SubjectData = Record<string, (number | string)[]>;

/** A user's log likelihood of one subject's data, given the effects on their natural scale. */
export type SubjectLogLikelihood = (data: SubjectData, effects: Record<string, number>) => number;

export interface FunctionLikelihood {
  kind: 'function';
  /** The path of the module that defines the model, or the function itself. */
  source: string | SubjectLogLikelihood;
  data: SubjectData[];
}

/** α_j ~ N(μ_j, Σ), with a likelihood that θ = (μ, Σ) does not enter. */
export interface HierarchyProblem extends Problem {
  kind: 'hierarchy';
  subjects: string[];
  prior: GroupPrior;
  likelihood: TracedLikelihood | FunctionLikelihood;
  /** [subjects, effects]: a rough guess, with a positive likelihood wherever one is known. */
  starts: Float64Array;
}
