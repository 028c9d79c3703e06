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
  const pool = await openPool(model, { ...options, interruptible }, work);
  const cutOff = (): void =>
    pool.close(new OutOfTimeError('Time ran out. Allow a longer --max-time.'));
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
