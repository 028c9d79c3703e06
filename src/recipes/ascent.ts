/**
 * Where a subject's data say little alone, sites hold only near the population that they were fitted
 * in. So θ climbs the simulated likelihood in short steps, and the sites follow it.
 */
import type { Mode } from '../algorithms/optimise.js';
import { scoringStep, type Summands } from '../algorithms/scoring.js';
import { concatenate, diagonalMatrix } from '../numerics/linear.js';
import { batches, rowsOf } from '../numerics/select.js';
import type { Hierarchy } from '../populations/hierarchy.js';
import { evaluateTerms, spreadCoordinates, unitPriors } from '../populations/terms.js';
import type { ParticlePlan } from '../proposals/sites/estimate.js';
import type { Site } from '../proposals/sites/site.js';
import {
  drawStudent,
  squaredDistance,
  standardDeviations,
  type Student,
  withDf,
} from '../proposals/student.js';
import { type HierarchyStage, leadingModes, pooledModes, searchUnits } from './search.js';
import { ASCENT, PARTICLES } from './settings.js';
import { type Fitted, planOf, type ThetaSource, unfitted } from './site-rounds.js';

const drawsFrom =
  ({ random }: HierarchyStage, normal: Student): ThetaSource =>
  (count) =>
    Array.from({ length: count }, () => drawStudent(normal, random));

/** A pooled mode says nothing of how subjects differ, so that part is the population's start. */
function pooledStart(hierarchy: Hierarchy, { normal }: Mode): Student {
  const { start, scales, subjects } = hierarchy.population;
  const spreads = spreadCoordinates(hierarchy.population);
  const sds = standardDeviations(normal).map((sd, i) =>
    Math.min(spreads[i] ? Infinity : sd, scales[i] / Math.sqrt(subjects)),
  );
  return withDf(
    {
      mean: normal.mean.map((value, i) => (spreads[i] ? start[i] : value)),
      lower: diagonalMatrix(sds),
    },
    Infinity,
  );
}

/** The simulated log posterior, by subject. With a seed in the plan it is smooth, if no unit has two sites. */
function summandsOf(
  stage: HierarchyStage,
  { population }: Hierarchy,
  plan: ParticlePlan,
): Summands {
  return async (thetas) => {
    const parts = await Promise.all(
      batches(thetas, ASCENT.drawsPerTask).map((own) =>
        stage.run('bySubject', { frozen: plan, thetas: own }),
      ),
    );
    return rowsOf(concatenate(parts), thetas.length).map((terms, i) =>
      concatenate([Float64Array.of(evaluateTerms(population, thetas[i]).logPrior), terms]),
    );
  };
}

const smoothSummands = (
  stage: HierarchyStage,
  hierarchy: Hierarchy,
  fitted: Fitted,
  pairs: number,
): Summands =>
  summandsOf(stage, hierarchy, {
    ...planOf(fitted, PARTICLES.variance, pairs),
    seed: stage.random.seeds(1),
  });

/** A normal near a mode of θ, and Laplace's approximation of each unit there. */
async function ascendFrom(
  stage: HierarchyStage,
  hierarchy: Hierarchy,
  start: Student,
  mostPairs: number,
): Promise<Mode & { sites: Site[][] }> {
  let [normal, logMass, arrived] = [start, NaN, false];
  let sites: Site[][] = [];
  for (let step = 0, before = start.mean; ; step++) {
    const priorOf = unitPriors(hierarchy.population, drawsFrom(stage, normal)(32), stage.ledger);
    sites = await searchUnits(
      stage,
      hierarchy,
      priorOf,
      (unit, { mean }) => [step ? sites[unit][0].centre : mean],
      { spurs: false },
    );
    if (arrived || step === ASCENT.mostSteps) return { normal, logMass, sites };
    const pairs = Math.min(ASCENT.pairs * 2 ** step, mostPairs);
    const summands = smoothSummands(stage, hierarchy, unfitted(hierarchy, sites), pairs);
    const next = await scoringStep(summands, normal, stage.ledger);
    // Steps are short on a plateau too, but there they keep their direction.
    const [last, both] = [normal.mean, before].map((from) => squaredDistance(next.normal, from));
    const turned = both <= last + squaredDistance({ ...next.normal, mean: normal.mean }, before);
    arrived = step > 0 && turned && next.distance < ASCENT.arrived * before.length;
    [before, normal, logMass] = [normal.mean, next.normal, next.logDensity - next.normal.logPeak];
  }
}

/** The modes of θ that may matter, and sites for all of them. It climbs from each of the best pooled modes. */
export async function ascend(
  stage: HierarchyStage,
  hierarchy: Hierarchy,
  mostPairs = ASCENT.pairs,
): Promise<{ modes: Mode[]; fitted: Fitted }> {
  const starts = await pooledModes(stage, hierarchy, { negligible: ASCENT.reach });
  const found: (Mode & { sites: Site[][] })[] = [];
  for (const start of starts.slice(0, ASCENT.starts))
    found.push(await ascendFrom(stage, hierarchy, pooledStart(hierarchy, start), mostPairs));
  const kept = leadingModes(hierarchy.population, found, ASCENT.negligible);
  const sites = kept[0].sites.map((_, unit) => kept.map((mode) => mode.sites[unit][0]));
  return {
    modes: kept.map(({ normal, logMass }) => ({ normal, logMass })),
    fitted: { ...unfitted(hierarchy, sites), multimodal: 0 },
  };
}
