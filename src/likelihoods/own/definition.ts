import type { Random } from '../../numerics/random.js';
import type { Link } from '../../populations/normal/prior.js';
import type { SubjectData } from '../../populations/normal/problem.js';

/**
 * A hierarchical model that is given by a plain function of one subject's data and effects.
 * The data come by column, in the order of the file; effects are on their natural scale.
 */
export interface SubjectModel<Data = SubjectData, Effect extends string = string> {
  name: string;
  /** Each effect with the scale on which it is normal across subjects. */
  effects: Record<Effect, Link>;
  /** The columns whose probability the likelihood gives. They make the data's fingerprint. */
  outcomes: string[];
  /** The other columns that it reads. */
  columns?: string[];
  /** The columns that may have missing values: NaN among numbers, and '' among words. */
  optional?: string[];
  /** With every constant, since the evidence depends on them. −Infinity for a likelihood of zero. */
  logLikelihood(data: Data, effects: Record<Effect, number>): number;
  /** Rough values with a positive likelihood. A missing one is 0 on its link's scale. */
  start?(data: Data): Partial<Record<Effect, number>>;
  /** New outcome columns, or nothing if the effects are impossible. */
  simulate?(data: Data, effects: Record<Effect, number>, random: Random): Partial<Data> | undefined;
}
