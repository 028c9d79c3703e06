/**
 * `--max-time`. A run plans to stop drawing a little before the limit. Whatever still runs shortly
 * before 10% and 2 s past it is cut off, and fails with an OutOfTimeError.
 */

import type { Work } from '../../node/auto-device.js';
import { OutOfTimeError } from '../../errors.js';
import type { Model } from '../../model-file/model.js';
import { type ComputeOptions, openPool, type Pool } from '../../node/threads/pool.js';
import type { Observer } from '../progress.js';

export interface Clock {
  seconds(): number;
  /** For adapting and sampling, with some kept back for the summaries. */
  secondsLeft(): number;
  secondsToCutOff(): number;
}

/** The share of the time left that an adaptation may take. Draws from unready proposals are wasted. */
const ADAPTING_SHARE = 0.7;
/** A round costs about this many times the one before it. */
const ROUND_GROWTH = 1.2;

/**
 * Gives a function to ask between the rounds of an adaptation. It is true once the adaptation has
 * had its share of the time, or another round would leave none for a block.
 */
export function adaptationTimer(secondsLeft: () => number): () => boolean {
  let before = secondsLeft();
  const kept = Math.max(0, (1 - ADAPTING_SHARE) * before);
  let late = false;
  return () => {
    const left = secondsLeft();
    late ||= left < Math.max(kept, ROUND_GROWTH * (before - left));
    before = left;
    return late;
  };
}

/** A timer that is set for longer fires at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

/** @param startedAt When the run's time began, on the scale of `performance.now()`. */
export function startClock(startedAt: number, maxTime: number = Infinity): Clock {
  const seconds = (): number => (performance.now() - startedAt) / 1000;
  const reserve = Math.min(0.3 + 0.05 * maxTime, 30);
  return {
    seconds,
    secondsLeft: () => maxTime - reserve - seconds(),
    secondsToCutOff: () => 1.08 * maxTime + 1.6 - seconds(),
  };
}

/** Runs the steps with a pool that closes at the cut-off, or else when they end. */
export async function withTimedPool<T>(
  model: Pick<Model, 'problem'>,
  options: ComputeOptions & Observer,
  work: Work,
  clock: Clock,
  steps: (pool: Pool) => Promise<T>,
): Promise<T> {
  const delay = 1000 * clock.secondsToCutOff();
  const interruptible = delay < LONGEST_TIMER;
  const outOfTime = (): Error => new OutOfTimeError('Time ran out. Allow a longer --max-time.');
  function checkTime(): void {
    if (clock.secondsToCutOff() <= 0) throw outOfTime();
  }
  const problem =
    interruptible && model.problem.local ? { ...model.problem, checkTime } : model.problem;
  const pool = await openPool({ problem }, { ...options, interruptible }, work);
  const cutOff = (): void => pool.close(outOfTime());
  const timer = interruptible ? setTimeout(cutOff, 1000 * clock.secondsToCutOff()) : undefined;
  try {
    return await steps(pool);
  } finally {
    clearTimeout(timer);
    pool.close();
  }
}

/** The refusal of a run that has no block. `needed` is a projection, in seconds, if there is one. */
export function noBlockInTime(clock: Clock, needed: number = NaN): OutOfTimeError {
  const spent = Math.ceil(clock.seconds());
  const time = needed > spent ? `about ${Number(needed.toPrecision(2))}` : `more than ${spent}`;
  return new OutOfTimeError(
    `Not one block of draws could finish within --max-time. The first needs ${time} s, and a ` +
      'reliable estimate several times that. Allow longer; with --checkpoint, finished work is kept.',
  );
}
