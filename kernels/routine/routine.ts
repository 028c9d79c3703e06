/**
 * A routine is a small program that a device runs many times over: loops and arrays around
 * straight-line graphs. One launch runs it for every pair of a lane and a part. Lanes, such as draws
 * of θ, have their own inputs and random numbers. Parts, such as subjects, differ only by their
 * number. Loop counts and addresses never depend on the lane, so lanes run in step.
 */
import type { DensityGraph, Trials } from '../density.js';
import type { Graph } from '../expression/graph.js';

/**
 * - `table`: read-only, the same for all lanes and parts, and of any length.
 * - `input`: read-only, one for each lane.
 * - `scratch`: one for each lane and part. It holds anything until it is written.
 * - `output`: the same, and returned.
 * - `total`: starts at zero and may only be added to. It is returned summed over the lanes.
 */
export type ArrayKind = 'table' | 'input' | 'scratch' | 'output' | 'total';

export interface RoutineArray {
  kind: ArrayKind;
  name: string;
  /** Zero for a table. */
  length: number;
}

/** The entry at offset + Σ variable × stride. Variable 0 is the part. */
export interface Place {
  array: number;
  offset: number;
  strides: [variable: number, stride: number][];
}

/** Places are given by their position in the routine's `places`. */
export type Statement =
  /** The graph's inputs index the places too. All are read before any output is written. */
  | { kind: 'assign'; graph: Graph<'place'>; writes: number[] }
  /** `variable` counts from 0 up to the value of the variable `count`, which may be 0. */
  | { kind: 'loop'; variable: number; count: number; body: Statement[] }
  /** Sets a variable to a constant, or to a whole number under 2²⁴ in a table. */
  | { kind: 'integer'; variable: number; value: number }
  | { kind: 'lookup'; variable: number; place: number }
  /** Fills so many entries with the lane's next random numbers. See `random.ts`. */
  | { kind: 'uniforms'; place: number; count: number }
  /**
   * Reads the scratch array `effects`, and writes their log likelihood less the subject's offset to
   * the scratch array `logLikelihood`. The effects must not depend on an earlier log likelihood.
   */
  | { kind: 'likelihood'; subject: number };

export interface Routine {
  arrays: RoutineArray[];
  places: Place[];
  variables: number;
  body: Statement[];
}

export interface Launch {
  /** Multiples of 4 run fastest. */
  lanes: number;
  parts: number;
  /** By name. A device may keep a table that it has seen, so never write to one again. */
  tables: Record<string, Float64Array>;
  /** By name, each [lanes, length]. */
  inputs: Record<string, Float64Array>;
  /** [lanes, 4]. A launch that draws no uniforms may leave them out. */
  seeds?: Uint32Array;
  /** [subjects]: taken off the log likelihoods before they are rounded to the device's precision. */
  offsets?: Float64Array;
  /** The names of the outputs and totals to return. */
  results: string[];
  /**
   * About how many launches like this one are in flight, by default 1. Together they may be worth
   * sending to a GPU. That changes the rounding, so the number must not depend on the threads.
   */
  together?: number;
}

/** By name: an output is [parts, lanes, length], and a total is [parts, length]. */
export type Results = Record<string, Float64Array>;

/** A routine that is compiled and resident on a device. Launches may overlap. */
export interface Runner {
  run(launch: Launch): Promise<Results>;
  dispose(): void;
}

export interface TracedSubjects {
  density: DensityGraph;
  trials: Trials;
}

/** What `likelihood` statements evaluate. A function's `effects` are overwritten after the call. */
export type SubjectLikelihood =
  TracedSubjects | ((subject: number, effects: Float64Array) => number);

/** The position of a named array, or −1. */
export const arrayNamed = ({ arrays }: Routine, name: string): number =>
  arrays.findIndex((array) => array.name === name);

/** The numbers that each lane is given. */
export const inputLength = ({ arrays }: Routine): number =>
  arrays.reduce((total, { kind, length }) => total + (kind === 'input' ? length : 0), 0);

/** Zeroed arrays for what a launch returns. */
export function emptyResults(routine: Routine, { results, lanes, parts }: Launch): Results {
  const entries = results.map((name) => {
    const { kind, length } = routine.arrays[arrayNamed(routine, name)];
    return [name, new Float64Array(parts * (kind === 'total' ? 1 : lanes) * length)];
  });
  return Object.fromEntries(entries);
}
