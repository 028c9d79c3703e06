import type { Kernel } from '../../../kernels/device.js';
import { InputError } from '../../errors.js';
import type { HierarchyProblem } from '../../populations/normal/problem.js';
import { Random, type StreamKey } from '../../numerics/random.js';
import {
  drawStudent,
  logStudentDensity,
  squaredDistance,
  type Student,
} from '../../proposals/student.js';
import { climb, type Climber, type Mode } from './climb.js';
import { logLikelihoods } from './kernel.js';
import { gapStarts, wallStarts } from './onsets.js';
import { around, guessedPowers, widePrior } from './starts.js';

export interface ModeSearch {
  subjects: number[];
  key: StreamKey;
  /** For each of these subjects, the normal prior of its effects. A wide one if missing. */
  priors?: Student[];
  /** For each of these subjects, where to start. The problem's own guess if missing. */
  starts?: Student[][];
  /** Further starts for each subject, drawn from its prior. */
  scattered?: number;
  /** Gaps between the fastest trials to try an onset in, where it can pass them. */
  gaps?: number;
  /** Whether to look for spurs with an onset just under the fastest trial. */
  walls?: boolean;
}

/** A mode this far below the best cannot gain weight through the hierarchy. */
const NEGLIGIBLE = 25;
/** A spur is part of the main mode, so the hierarchy changes its share little. */
const SLIGHT = 8;
const MOST_MODES = 6;

function distinct(found: Mode[]): Mode[] {
  const sorted = found.filter(({ logMass }) => logMass > -Infinity);
  sorted.sort((a, b) => b.logMass - a.logMass);
  const modes: Mode[] = [];
  for (const { normal, logMass } of sorted) {
    const known = modes.some(
      (mode) => squaredDistance(mode.normal, normal.mean) < 4 + normal.mean.length / 2,
    );
    if (!known && logMass > sorted[0].logMass - NEGLIGIBLE) modes.push({ normal, logMass });
  }
  return modes.slice(0, MOST_MODES);
}

/** Each subject's modes, the heaviest first, and how many particles the search evaluated. */
export async function findModes(
  problem: HierarchyProblem,
  kernel: Kernel,
  search: ModeSearch,
): Promise<{ modes: Mode[][]; evaluations: number }> {
  const { subjects, key, scattered = 0, gaps = 6 } = search;
  const size = problem.prior.effects.length;
  const priors = search.priors ?? subjects.map((subject) => widePrior(problem, subject));
  const modes: Mode[][] = subjects.map(() => []);
  const powers = guessedPowers(problem);
  let evaluations = 0;
  let round = 0;

  async function climbAll(
    startsOf: (at: number) => Pick<Climber, 'normal' | 'prior'>[],
  ): Promise<Climber[][]> {
    round++;
    const teams = subjects.map((subject, at) =>
      startsOf(at).map((start, i): Climber => {
        const random = new Random([...key, subject, round, i]);
        return { ...start, subject, random, logMass: -Infinity, settled: 0, lost: 0 };
      }),
    );
    evaluations += await climb(teams.flat(), powers, (groups, effects) =>
      logLikelihoods(problem, kernel, groups, effects),
    );
    return teams;
  }

  async function explore(startsOf: (at: number) => Student[]): Promise<void> {
    const found = await climbAll((at) =>
      startsOf(at).map((normal) => ({ normal, prior: priors[at] })),
    );
    found.forEach((team, at) => (modes[at] = distinct([...modes[at], ...team])));
  }

  function scatter(at: number, count: number): Student[] {
    const random = new Random([...key, subjects[at], 'scatter', round]);
    return Array.from({ length: count }, () => around(drawStudent(priors[at], random), priors[at]));
  }

  await explore((at) => {
    const guess = problem.starts.slice(subjects[at] * size, (subjects[at] + 1) * size);
    return [...(search.starts?.[at] ?? [around(guess, priors[at])]), ...scatter(at, scattered)];
  });
  await explore((at) => (modes[at].length ? [] : scatter(at, 16)));
  const lost = modes.findIndex((found) => !found.length);
  if (lost >= 0) {
    throw new InputError(
      `No values were found at which the data of subject "${problem.subjects[subjects[lost]]}" ` +
        'have a likelihood above zero. Look for a constant or a bound that rules out one of its ' +
        'trials, such as a t0 above its fastest time, or drop such trials with "keep".',
    );
  }
  // A better mode for one onset can open up a better one for the next.
  let tried: (Mode | undefined)[] = [];
  for (let pass = 0; pass < 3; pass++) {
    const best = modes.map((found) => found[0]);
    await explore((at) =>
      best[at].logMass < (tried[at]?.logMass ?? -Infinity) + 2
        ? []
        : gapStarts(problem, subjects[at], best[at].normal, gaps),
    );
    tried = best;
  }
  if (search.walls) {
    const pinned = await climbAll((at) =>
      wallStarts(problem, subjects[at], modes[at][0].normal, priors[at]),
    );
    pinned.forEach((team, at) => {
      const spurs = team.map(({ normal, prior, logMass }) => ({
        normal,
        logMass:
          logMass +
          logStudentDensity(priors[at], normal.mean) -
          logStudentDensity(prior, normal.mean),
      }));
      modes[at] = [
        ...modes[at],
        ...spurs.filter(({ logMass }) => logMass > modes[at][0].logMass - SLIGHT),
      ].slice(0, MOST_MODES);
    });
  }
  return { modes, evaluations };
}
