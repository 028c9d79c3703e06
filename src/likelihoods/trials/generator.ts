import type { Conventions, TrialFamily } from '../families/family.js';
import type { Design } from './design.js';
import type { Learning } from './learning.js';
import type { Sequences } from './sequence.js';
import type { Timing } from './timing.js';
import type { Experiment } from './variables.js';

/** All that it takes to trace a trial model's likelihood, or to run its experiment again. */
export interface Generator extends Timing {
  family: TrialFamily;
  conventions: Conventions;
  floor: number;
  /** The times over which contaminants are uniform. */
  range?: number[];
  responses: number;
  experiment: Experiment;
  design: Design;
  /** Each [rows]: the family's own columns, with NaN for a missing value. */
  columns: Record<string, Float64Array>;
  /** Present under learning, and for a family with state. */
  sequences?: Sequences;
  learning?: Learning;
}
