/** How fast a device evaluates particles, by the path that an estimate takes. */
import type { Device } from './device.js';
import { exp, normalQuantile, trace } from './expression/expr.js';
import { logNormalCdf, logNormalDensity } from './expression/functions.js';
import { openRoutine } from './routine/open.js';
import type { Launch, Routine, Runner } from './routine/routine.js';
import { traceRoutine } from './routine/trace.js';
import { singleRun } from './trials.js';

/** Each lane draws effects around its part's row of the table `centres`, and gives their likelihood. */
export function particleRace(effects: number, spread: number): Routine {
  return traceRoutine((r) => {
    const centre = r.table('centres').row(r.part, effects + 1);
    const drawn = r.uniforms(effects).map((u, d) =>
      normalQuantile(u)
        .mul(spread)
        .add(centre.at(d + 1)),
    );
    r.set([r.effects(effects), drawn]);
    r.set([r.array('output', 'out', 1), r.logLikelihood(r.integer(centre))]);
  });
}

/** @param centres For each part, its subject and then its effects. */
export function raceLaunch(centres: number[][], lanes: number): Launch {
  return {
    lanes,
    parts: centres.length,
    tables: { centres: Float64Array.from(centres.flat(), Math.fround) },
    inputs: {},
    seeds: Uint32Array.from({ length: 4 * lanes }, (_, i) => i),
    results: ['out'],
  };
}

export interface Rate {
  /** Compiling and the first launch, which the rate leaves out. */
  compileSeconds: number;
  trialsPerSecond: number;
}

export const since = (start: number): number => (performance.now() - start) / 1000;

/**
 * Launches a second, over about `seconds`. The number in flight first grows, up to `most` or to as
 * many as that time allows, and only the rounds at the last number count.
 */
export async function launchRate(
  runner: Runner,
  launch: Launch,
  most: number,
  seconds: number,
): Promise<number> {
  for (let [count, done, start] = [1, 0, performance.now()]; ;) {
    await Promise.all(Array.from({ length: count }, () => runner.run(launch)));
    done += count;
    if (since(start) >= seconds) return done / since(start);
    if (count < most && since(start) < seconds / 4) {
      [count, done, start] = [Math.min(most, 4 * count), 0, performance.now()];
    }
  }
}

/** About one block of a small study. */
const RACE = { subjects: 20, rows: 200, lanes: 64, seconds: 0.3 };

/** On a race of two log-normal accumulators, which has the operations of any density. */
export async function raceRate(device: Device, inFlight: number): Promise<Rate> {
  const start = performance.now();
  const runner = await openRoutine(device, particleRace(1, 0.1), {
    density: trace({ parameter: 1, column: 1 }, ({ parameter: [scale], column: [logTime] }) => {
      const z = logTime.mul(exp(scale));
      return [logNormalDensity(z).add(logNormalCdf(z.sub(1).neg()))];
    }),
    trials: singleRun(Float64Array.from({ length: RACE.rows }, (_, row) => Math.sin(row))),
  });
  const launch = raceLaunch(Array(RACE.subjects).fill([0, 0]), RACE.lanes);
  await runner.run(launch);
  const compileSeconds = since(start);
  const rate = await launchRate(runner, launch, inFlight, RACE.seconds).finally(runner.dispose);
  return { compileSeconds, trialsPerSecond: rate * RACE.subjects * RACE.rows * RACE.lanes };
}
