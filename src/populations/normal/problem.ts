import type { DensityGraph, Trials } from '../../../kernels/device.js';
import type { Problem } from '../../model-file/model.js';
import type { GroupPrior, Link } from './prior.js';

export interface TracedLikelihood {
  kind: 'traced';
  density: DensityGraph;
  /** Cheaper forms of a density that holds integrals, from coarse to fine. They have its inputs. */
  coarser?: DensityGraph[];
  /** Unless the density has a state, equal rows are collapsed and each run is sorted. */
  trials: Trials;
  /** True for a user's density, which may have modes anywhere. */
  own?: boolean;
  /** Present if the first column is a response time. A row without one has 0 there. */
  times?: {
    /** False if there are other columns, so that a few times cannot stand for a run's. */
    compressible?: false;
    /** The density's parameters that are non-decision times, before their link. */
    onsets: number[];
    /** For each onset, what covariates add to it: the sum of these parameters times these columns. */
    slopes?: { parameter: number; column: number }[][];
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
