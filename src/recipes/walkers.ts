/** Keeps walkers on each mode of the surrogate, and in the end turns them into a proposal for θ. */
import type { Base } from '../algorithms/annealing.js';
import { bordersOf } from '../algorithms/borders.js';
import type { Mode } from '../algorithms/optimise.js';
import { plainBase } from '../algorithms/walkers.js';
import { drawsNeeded, type Forecast } from '../is2/driver.js';
import type { Chart, Coordinates } from '../is2/target.js';
import { concatenate, moments, type Rescues } from '../numerics/linear.js';
import { logMeanExp } from '../numerics/log-sum.js';
import { spread } from '../numerics/select.js';
import type { Site } from '../proposals/sites/site.js';
import { student } from '../proposals/student.js';
import { type Annealed, DRAW_SPACING } from '../proposals/theta.js';
import { type HierarchyStage, modeShares } from './search.js';
import { ANNEALING } from './settings.js';

/** One mode of θ. */
export interface Basin {
  base: Base;
  logMass: number;
  /** Where its walkers have been, their present places last. */
  places: Float64Array[];
}

const TASK_WALKERS = 16;

/** Borders know nothing of labellings, so classes do without them. */
export function basinsOf(modes: Mode[], { labels }: Coordinates, rescues: Rescues): Basin[] {
  const normals = modes.map(({ normal }) => normal);
  const borders = labels ? [] : bordersOf(normals, rescues);
  return modes.map(({ normal, logMass }, k) => ({
    base: { ...plainBase(normal), borders: borders[k] },
    logMass,
    places: Array(ANNEALING.walkers).fill(normal.mean),
  }));
}

/** Modes move as the sites do, and their borders must follow. */
function withNewBorders(basins: Basin[], rescues: Rescues): Basin[] {
  if (!basins[0].base.borders?.length) return basins;
  const normals = basins.map(({ places }) => {
    const { mean, covariance } = moments(concatenate(places), places[0].length);
    return student(mean, covariance, Infinity, rescues);
  });
  const borders = bordersOf(normals, rescues);
  return basins.map((basin, k) => ({ ...basin, base: { ...basin.base, borders: borders[k] } }));
}

/** Walks on for at least so many places, and fits the base to all but the first of each walker's. */
export async function walkOn(
  stage: HierarchyStage,
  sites: Site[][],
  basins: Basin[],
  least = 0,
): Promise<Basin[]> {
  if (!basins.length) return basins;
  const { walkers, leastPlaces, placesPerCoordinate } = ANNEALING;
  const wanted = Math.max(least, leastPlaces, placesPerCoordinate * basins[0].places[0].length);
  const places = 1 + Math.ceil(wanted / walkers);
  const walks = await Promise.all(
    basins.map(({ base, places: earlier }) =>
      Promise.all(
        Array.from({ length: walkers / TASK_WALKERS }, (_, task) => {
          const starts = earlier
            .slice(-walkers)
            .slice(task * TASK_WALKERS, (task + 1) * TASK_WALKERS);
          return stage.run('walk', { frozen: sites, base, starts, places });
        }),
      ),
    ),
  );
  const moved = await Promise.all(
    basins.map(async (basin, k) => {
      const byPlace = Array.from({ length: places }, (_, i) =>
        walks[k].flatMap(({ visited }) => visited.slice(i * TASK_WALKERS, (i + 1) * TASK_WALKERS)),
      );
      const visited = byPlace
        .slice(1)
        // A walker that is stuck in the neck of a funnel would draw the base there, round after round.
        .flatMap((all, i) =>
          all.filter(({ logTarget }, w) => logTarget !== byPlace[i][w].logTarget),
        )
        .filter(
          ({ logTarget, slopes }) => Number.isFinite(logTarget) && slopes.every(Number.isFinite),
        );
      if (visited.length < walkers) return basin;
      const stepSize = walks[k].reduce((sum, { stepSize }) => sum + stepSize / walks[k].length, 0);
      const base = await stage.run('refitBase', { base: { ...basin.base, stepSize }, visited });
      return { ...basin, base, places: visited.map(({ x }) => x) };
    }),
  );
  return withNewBorders(moved, stage.ledger);
}

/** Draws of θ from all basins, in their shares. A θ without coordinates has no basin. */
export function drawsOf(chart: Chart, basins: Basin[], count: number): Float64Array[] {
  if (!basins.length) return Array(count).fill(new Float64Array());
  const shares = modeShares(basins.map(({ logMass }) => logMass));
  return basins
    .flatMap(({ places }, k) => spread(places, Math.ceil(shares[k] * count)))
    .map((place) => chart.toTheta(place).theta);
}

/** The variance of the annealing's log weight for any number of stages, and each basin's log mass. */
async function measure(
  stage: HierarchyStage,
  sites: Site[][],
  basins: Basin[],
  stages: number,
): Promise<{ variance: number; logMasses: number[] }> {
  const tasks = stage.settings.effort === 'light' ? 1 : 2;
  const all = await Promise.all(
    basins.map(async ({ base }) => {
      const parts = Array.from({ length: tasks }, () =>
        stage.run('anneal', { frozen: sites, base, stages, count: 32 }),
      );
      return concatenate(await Promise.all(parts)).map((logWeight) => logWeight || -Infinity);
    }),
  );
  const logMasses = all.map(logMeanExp);
  const shares = modeShares(logMasses);
  const variances = all.map(
    (logWeights) => moments(logWeights.filter(Number.isFinite), 1).covariance[0] || 0,
  );
  return {
    variance: variances.reduce((sum, variance, k) => sum + shares[k] * variance, 0),
    logMasses,
  };
}

/**
 * The stages, and the draws from each annealing, that reach the target error for about the least cost.
 * Each of `givens` is what draws from the surrogate itself would be like, with some count of particles.
 */
export async function chooseAnnealing<Given extends Forecast>(
  stage: HierarchyStage,
  sites: Site[][],
  basins: Basin[],
  givens: Given[],
  stepOperations: number,
): Promise<Given & { theta: Annealed }> {
  let tried = 12;
  let { variance, logMasses } = await measure(stage, sites, basins, tried);
  if (variance > 1) ({ variance, logMasses } = await measure(stage, sites, basins, (tried *= 4)));
  const options = Array.from({ length: 17 }, (_, i) => Math.round(4 * 2 ** (i / 2))).map(
    (stages) => {
      const noise = Math.exp(
        Math.min(20, ANNEALING.caution * variance * (tried / stages) ** ANNEALING.rate),
      );
      const choices = givens.flatMap((given) =>
        [1, 2, 4, 8].map((drawsPerRun) => {
          const secondMoment = noise * given.secondMoment + (drawsPerRun - 1) * (noise - 1);
          const steps = (stages + (drawsPerRun - 1) * (DRAW_SPACING + 1)) / drawsPerRun;
          const cost = {
            ...given.cost,
            operations: given.cost.operations + steps * stepOperations,
          };
          const draws = Math.max(
            drawsNeeded({ ...stage.settings, draws: undefined }, secondMoment),
            drawsPerRun * (stage.settings.effort === 'light' ? 48 : 144),
          );
          return { given, stages, drawsPerRun, secondMoment, cost, total: draws * cost.operations };
        }),
      );
      return choices.reduce((a, b) => (b.total < a.total ? b : a));
    },
  );
  const least = Math.min(...options.map(({ total }) => total));
  const { given, stages, drawsPerRun, secondMoment, cost } = options.findLast(
    ({ total }) =>
      total <= (1 + ANNEALING.spare) * least + ANNEALING.spareOperations[stage.settings.effort],
  )!;
  return {
    ...given,
    theta: {
      bases: basins.map(({ base }) => base),
      shares: modeShares(logMasses),
      stages,
      drawsPerRun,
    },
    secondMoment,
    cost,
  };
}

/** Where there is no time to measure, or no θ to draw. */
export const hurriedAnnealing = (basins: Basin[]): Annealed => ({
  bases: basins.map(({ base }) => base),
  shares: modeShares(basins.map(({ logMass }) => logMass)),
  stages: basins.length && 16,
  drawsPerRun: 1,
});
