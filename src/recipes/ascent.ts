/**
 * Where a subject's data say little alone, sites hold only near the population that they were fitted
 * in. So θ climbs the simulated likelihood in short steps, and the sites follow it.
 */
import { scoringStep, type Summands } from '../algorithms/scoring.js';
import { concatenate, diagonalMatrix } from '../numerics/linear.js';
import { batches, rowsOf } from '../numerics/select.js';
import type { Hierarchy } from '../populations/hierarchy.js';
import { evaluateTerms, spreadCoordinates, unitPriors } from '../populations/terms.js';
import type { ParticlePlan } from '../proposals/sites/estimate.js';
import type { Site } from '../proposals/sites/site.js';
import { drawStudent, standardDeviations, type Student, withDf } from '../proposals/student.js';
import { type HierarchyStage, pooledModes, searchUnits } from './search.js';
import { ASCENT, PARTICLES } from './settings.js';
import { type Fitted, planOf, type ThetaSource, unfitted } from './site-rounds.js';

export const drawsFrom =
  ({ random }: HierarchyStage, normal: Student): ThetaSource =>
  (count) =>
    Array.from({ length: count }, () => drawStudent(normal, random));

/** The best pooled mode. It says nothing of how subjects differ, so that part is the population's start. */
async function pooledStart(stage: HierarchyStage, hierarchy: Hierarchy): Promise<Student> {
  const [{ normal }] = await pooledModes(stage, hierarchy);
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
export function summandsOf(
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

export const smoothSummands = (
  stage: HierarchyStage,
  hierarchy: Hierarchy,
  fitted: Fitted,
  pairs: number,
): Summands =>
  summandsOf(stage, hierarchy, {
    ...planOf(fitted, PARTICLES.variance, pairs),
    seed: stage.random.seeds(1),
  });

/** A normal near the mode of θ, and Laplace's approximation of each unit there. */
export async function ascend(
  stage: HierarchyStage,
  hierarchy: Hierarchy,
): Promise<{ normal: Student; fitted: Fitted }> {
  let normal = await pooledStart(stage, hierarchy);
  let sites: Site[][] = [];
  for (let step = 0, distance = Infinity; ; step++) {
    const priorOf = unitPriors(hierarchy.population, drawsFrom(stage, normal)(32), stage.ledger);
    const arrived = step === ASCENT.mostSteps || distance < ASCENT.arrived * normal.mean.length;
    sites = await searchUnits(
      stage,
      hierarchy,
      priorOf,
      (unit, { mean }) => [step ? sites[unit][0].centre : mean],
      { spurs: false },
    );
    const fitted = unfitted(hierarchy, sites);
    if (arrived) return { normal, fitted };
    ({ normal, distance } = await scoringStep(
      smoothSummands(stage, hierarchy, fitted, ASCENT.pairs),
      normal,
      stage.ledger,
    ));
  }
}
