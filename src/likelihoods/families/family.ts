import type { Condition, Expr, Operand } from '../../../kernels/expression/expr.js';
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
  /** Whether each response has its own value. The default is that it has in a race alone. */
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
   * Each response's parameters, together with those of the trial. A density gets the winner first;
   * a simulator gets them in the order of the response levels. Empty with two boundaries.
   */
  accumulators: Record<string, Value>[];
  /** The data columns that the family asks for. A missing value is NaN in a simulator, else 0. */
  columns: Record<string, Value>;
  /** The family's `state` before this trial. */
  state: Record<string, Value>;
  conventions: Conventions;
}

export interface Trial extends TrialSetting<Expr> {
  /** In seconds; 0 in a choice. */
  rt: Expr;
  /** The response level's position, from 0. With two boundaries, 0 is the lower and 1 the upper. */
  response: Expr;
  /** For each `optional` column, whether this row lacks it. */
  missing: Record<string, Condition>;
  /**
   * How many nodes to give an integral that `count` would make accurate. An estimate tries fewer,
   * and measures what that does to the evidence.
   */
  nodes(count: number): number;
}

export interface Outcome {
  /** The response level's position, from 0. */
  response: number;
  /** In seconds; Infinity if the trial never finishes. A choice has none. */
  rt?: number;
  /** New values of the family's columns that follow from the response, such as its reward. */
  columns?: Record<string, number>;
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
  /**
   * A `race` has one accumulator for each response level, `boundaries` has exactly two levels, and
   * a `choice` has no times.
   */
  kind: 'race' | 'boundaries' | 'choice';
  parameters: Record<string, FamilyParameter>;
  /** Further keys of the model file with the values that each may take, the default first. */
  conventions?: Record<string, string[]>;
  /** Numeric columns of the data that the density reads besides the time. */
  columns?: string[];
  /** Those of the columns that may have missing values. */
  optional?: string[];
  /** Those that hold times in the unit of `rt`. They come in seconds, and their values make cells. */
  delays?: string[];
  /** True if a row may lack both time and response although the model has no deadline. */
  omissions?: boolean;
  /** What a subject carries between trials, by its first value: a number or a parameter's name. */
  state?: Record<string, number | string>;
  /** The entries of the state that a trial with a response changes. It is traced. */
  update?(trial: Trial): Record<string, Operand>;
  /** Called once, to trace it. Give −Infinity, never NaN, where the likelihood is zero. */
  logDensity(trial: Trial): Operand;
  /** The log chance that no response has come by `rt`. Deadlines and windows need it. */
  logSurvivor?(trial: Trial): Operand;
  /** The log chance that no response but this one has come by `rt`. By default it is integrated. */
  logWithheld?(trial: Trial): Operand;
  /** Returns nothing if the parameters are impossible, so that the subject is drawn again. */
  simulate?(setting: TrialSetting<number>, random: Random): Outcome | undefined;
  /** A rough natural-scale value of each parameter, at which all trials have a likelihood. */
  start?(subject: SubjectSummary): Record<string, number>;
  /** A warning if, under these conventions, the formula is not a probability density. */
  improper?(conventions: Conventions): string | undefined;
  /** True if, under these conventions, a trial faster than its onset still has a likelihood. */
  passable?(conventions: Conventions): boolean;
}

/** The deadline of a trial that has none, in seconds. */
export const NEVER = 1e7;

/** The value of what the model fixes, so that a density can leave out work. */
export const constantOf: (value: Expr) => number | undefined = ({ term }) =>
  term.op === 'constant' ? term.value : undefined;

export const isZero = (value: Expr | undefined): boolean => !value || constantOf(value) === 0;
