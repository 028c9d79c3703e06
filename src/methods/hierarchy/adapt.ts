import type { HierarchyProblem } from '../../models/hierarchy/problem.js';
import { structureOf } from '../../models/hierarchy/structure.js';
import type { Model } from '../../models/model.js';

import { Random } from '../../numerics/random.js';
import { spread, spreadRows } from '../../numerics/select.js';
import { drawWarped } from '../../proposals/warp.js';
import type { Adaptation, AdaptSettings, Crew } from '../method.js';
import { chooseCompression } from './accuracy.js';
import type { Frozen, Proposals } from './frozen.js';

import type { Job } from './job.js';
import {
  givenDraws,
  groupDraws,
  refitSubjects,
  runTeams,
  startTeams,
  subjectDraws,
  TEAM_SIZE,
  unmixed,
} from './rounds.js';
import { type ChainDraws, thetasOf } from './sampling.js';
import { searchModes } from './search.js';
import { chooseSizes, costsOf } from './sizes.js';
import type { HierarchyTasks } from './tasks.js';

const EFFORTS = {
  full: {
    teams: 4,
    burn: 24,
    sweeps: 64,
    components: 3,
    conjugates: 1024,
    heldOut: 256,
    unmixed: 0.2,
    rounds: 7,
  },
  light: {
    teams: 2,
    burn: 30,
    sweeps: 64,
    components: 1,
    conjugates: 384,
    heldOut: 128,
    unmixed: 0.35,
    rounds: 3,
  },
};
const T0 = Date.now();
const dbg = (...a: unknown[]): unknown =>
  process.env.DBG &&
  console.error(
    ((Date.now() - T0) / 1000).toFixed(2),
    (process.cpuUsage().user / 1e6).toFixed(2),
    ...a,
  );

/**
 * Finds the modes, then alternates between running chains and fitting proposals to their draws. Each
 * round is twice as long as the last, and another follows while that is cheap beside the sampling.
 */
export async function adapt(
  { problem }: Model<HierarchyProblem>,
  crew: Crew<HierarchyTasks>,
  settings: AdaptSettings,
): Promise<Adaptation<Frozen>> {
  const structure = structureOf(problem.prior);
  const job: Job = { problem, structure, crew, settings, trialEvaluations: 0 };
  const { key } = settings;
  const effort = EFFORTS[settings.effort];
  const size = structure.effects;

  settings.progress('finding modes');
  dbg('start');
  const { modes, ...search } = await searchModes(job);
  dbg(
    'modes',
    job.trialEvaluations,
    modes.map((m) => m.length).join(''),
    modes.reduce((s, m) => s + m[0].logMass, 0),
  );
  const random = new Random([...key, 'accuracy']);
  const near = search.proposals.map(({ warp, mixture }) => {
    const body = { warp, mixture: { ...mixture, weights: mixture.weights.with(-1, 0) } };
    const effects = new Float64Array(8 * size);
    for (let at = 0; at < effects.length; at += size)
      drawWarped(body, random, effects.subarray(at, at + size));
    return effects;
  });
  const rough = await chooseCompression(job, near, 0.15 * Math.sqrt(structure.subjects));
  dbg('rough', rough.rows);

  settings.progress('running chains');
  const given = givenDraws(job);
  const teams = startTeams(job, given?.map(({ theta }) => theta) ?? search.thetas, effort.teams);
  const { compression } = rough;
  const burnIn = {
    settle: 4,
    interweave: 2,
    burn: effort.burn / 3,
    sweeps: (2 * effort.burn) / 3,
    thin: 2,
    thinEffects: 1,
    given,
  };
  const first = await runTeams(job, 0, teams, {
    proposals: search.proposals,
    compression,
    schedule: burnIn,
  });
  let subjects = await refitSubjects(job, 0, first, {
    modes,
    proposals: search.proposals,
    components: 1,
  });
  dbg('burnt', teams[0].steps.map((x) => +x.toFixed(2)).join(' '));

  let previous: ChainDraws[] = [];
  for (let round = 1; ; round++) {
    const length = 2 ** (round - 1);
    const thin = 2 ** ((round - 1) >> 1);
    const sweeps = effort.sweeps * length;
    const schedule = {
      settle: 0,
      interweave: round > 1 ? 1 : 3,
      burn: 0,
      sweeps,
      thin,
      thinEffects: Math.max(2, length / thin),
      given,
    };
    const latest = await runTeams(job, round, teams, {
      proposals: subjects,
      compression,
      schedule,
    });
    dbg(
      'ran',
      round,
      unmixed(latest, size),
      teams[0].jointStep,
      teams[0].jumpRates.map((x) => +x.toFixed(2)).join(' '),
    );
    const draws = [...previous, ...latest];
    previous = latest;

    settings.progress('fitting proposals');
    // The last team is held out, to judge the proposal for θ on draws that it has not seen.
    const heldOut = spread(thetasOf(latest.at(-1)!, size), effort.heldOut * Math.min(length, 4));
    const fitted = groupDraws(draws.filter((_, i) => (i + 1) % effort.teams));
    const posterior = modes.map((_, j) => spreadRows(subjectDraws(latest, j).effects, size, 32));
    const tolerance =
      settings.effort === 'light'
        ? 0.02
        : 0.04 * Math.min(0.04, settings.finalError ?? settings.targetError);
    const [group, refitted, accuracy] = await Promise.all([
      crew.run('fitGroup', {
        draws: fitted,
        heldOut,
        conjugates: effort.conjugates,
      }),
      refitSubjects(job, round, draws, {
        modes,
        proposals: subjects,
        components: Math.min(round, effort.components),
      }),
      chooseCompression(job, posterior, settings.compress === false ? 0 : tolerance),
    ]);
    subjects = refitted;
    dbg('fitted', group.chart.powers, group.conjugateShare, accuracy.rows);
    const proposals: Proposals = {
      subjects,
      group,
      reference: { mu: group.chart.centre, covariance: group.chart.unit },
      offsets: Float64Array.from(modes, ([{ logMass }]) => logMass),
      compression: accuracy.compression,
    };

    settings.progress('running the pilot');
    const pilot = await crew.run('pilot', { proposals, heldOut, key: [...key, 'pilot', round] });
    job.trialEvaluations += pilot.trialEvaluations;
    const costs = costsOf(structure, accuracy.rows, accuracy.exactRows);
    const { sizes, cost } = chooseSizes(pilot, costs, structure.subjects, settings);
    const moveCost = costsOf(structure, rough.rows, rough.exactRows);
    const nextRound =
      2 * sweeps * effort.teams * TEAM_SIZE * (moveCost.particle + 2 * moveCost.conditionals);
    dbg(
      'pilot',
      JSON.stringify({
        m2: pilot.secondMoment,
        common: pilot.commonVariance,
        fresh: pilot.freshVariance,
        shared: pilot.posterior.variances
          .toSorted()
          .filter((_, i, a) => [0.1, 0.5, 0.9].some((q) => i === Math.floor(q * a.length)))
          .join(),
        freshShare: pilot.proposed.filter((x) => x > sizes.narrowest).length / heldOut.length,
        sizes,
        cost: cost / 1e9,
        next: nextRound / 1e9,
      }),
    );
    const worthIt = cost > 3 * nextRound || unmixed(latest, size) > effort.unmixed;
    if (worthIt && round < Number(process.env.MAXR ?? effort.rounds) && !given && !settings.hurry())
      continue;
    if (round < Number(process.env.ROUNDS ?? 0)) continue;

    return {
      frozen: { ...proposals, ...sizes },
      drawsPerBlock: sizes.drawsPerBlock,
      trialEvaluations: job.trialEvaluations,
      details: {
        sharedParticles: sizes.sharedParticles,
        freshParticles: sizes.freshParticles,
        conjugateShare: group.conjugateShare,
        subjectsWithSeveralModes: modes.filter((found) => found.length > 1).length,
        adaptationRounds: round,
        trialsAfterCompression: accuracy.rows,
      },
      warnings: [],
    };
  }
}
