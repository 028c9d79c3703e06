import type { Expr, Operand } from '../../../kernels/expression/expr.js';
import type { Random } from '../../numerics/random.js';
import type { Link } from '../../populations/normal/prior.js';

export interface FamilyParameter {
  /** The default scale of its effects; `log` if missing. */
  link?: Link;
  /** Its value where the model file does not mention it. Without one it must be mentioned. */
  constant?: number;
  /** Other spellings in a model file. The density sees only the main name. */
  aliases?: string[];
  /** A model gives either this parameter or the named one, and the density sees only that. */
  insteadOf?: string;
  /** In a race, each accumulator has its own value unless this is `trial`. */
  per?: 'accumulator' | 'trial';
  /** True for the non-decision time, before which no response can come. */
  onset?: boolean;
}

/** The chosen value of each of the family's conventions. */
export type Conventions = Record<string, string>;

/** The parameters of one trial on their natural scale: expressions, or numbers in a simulator. */
export interface TrialSetting<Value> {
  /** Those that the trial has one of. Outside a race, that is all of them. */
  parameters: Record<string, Value>;
  /**
   * In a race, each accumulator's parameters, together with those of the trial. A density gets the
   * winner first; a simulator gets them in the order of the response levels. Otherwise empty.
   */
  accumulators: Record<string, Value>[];
  /** The data columns that the family asks for. */
  columns: Record<string, Value>;
  conventions: Conventions;
}

export interface Trial extends TrialSetting<Expr> {
  /** In seconds. */
  rt: Expr;
  /** The response level's position, from 0. With two boundaries, 0 is the lower and 1 the upper. */
  response: Expr;
}

export interface Outcome {
  /** The response level's position, from 0. */
  response: number;
  /** In seconds; Infinity if the trial never finishes. */
  rt: number;
}

/** What a starting guess may rest on. */
export interface SubjectSummary {
  /** The subject's fastest and median response times, in seconds. */
  fastest: number;
  median: number;
  /** The parameters that the model fixes; the largest value, if one has several. */
  constants: Record<string, number>;
}

/**
 * A model of one trial's response and time. Formulas, links, bounds, the floor, contaminants and
 * the hierarchy are built around it, and it runs on every device.
 */
export interface TrialFamily {
  name: string;
  /** A `race` has one accumulator for each response level; `boundaries` has exactly two levels. */
  kind: 'race' | 'boundaries';
  parameters: Record<string, FamilyParameter>;
  /** Further keys of the model file with the values that each may take, the default first. */
  conventions?: Record<string, string[]>;
  /** Numeric columns of the data that the density reads besides the time. */
  columns?: string[];
  /** Called once, to trace it. Give −Infinity, never NaN, where the likelihood is zero. */
  logDensity(trial: Trial): Operand;
  /** Returns nothing if the parameters are impossible, so that the subject is drawn again. */
  simulate?(setting: TrialSetting<number>, random: Random): Outcome | undefined;
  /** A rough natural-scale value of each parameter, at which all trials have a likelihood. */
  start?(subject: SubjectSummary): Record<string, number>;
  /** A warning if, under these conventions, the formula is not a probability density. */
  improper?(conventions: Conventions): string | undefined;
  /** True if, under these conventions, a trial faster than its onset still has a likelihood. */
  passable?(conventions: Conventions): boolean;
}
