/** The transitions of particle Metropolis within Gibbs. Each leaves the posterior invariant. */
import { precisionOf, updateTheta } from '../populations/normal/gibbs.js';
import type { Theta } from '../populations/normal/prior.js';
import { inverseFromCholesky } from '../numerics/linear.js';
import { Random, type StreamKey } from '../numerics/random.js';
import { blend } from '../proposals/blend.js';
import type { Mixture } from '../proposals/mixture.js';
import { drawStudent, student, type Student } from '../proposals/student.js';
import { conditionalNormals, type Conditionals, type Draw } from './conditional.js';
import { type Coordinates, thetaCoordinates } from './coordinates.js';
import { type Weigher, groupNormals, resampleEffects } from './particles.js';
import { stretch, STRETCH_CANDIDATES } from './stretch.js';

/** What is known of each subject's posterior. Later stages know more. */
export interface ChainProposals {
  modes: Mixture[];
  marginals?: Student[];
  conditionals?: Conditionals;
}

export interface SweepPlan {
  from: Draw;
  proposals: ChainProposals;
  /** Particles a subject in the move that is independent of the current effects. */
  particles: number;
  /** How many sweeps; or a θ for each, which then replaces the Gibbs update. */
  sweeps: number | Theta[];
  key: StreamKey;
}

/** Particles a subject in the move around the current effects. */
const LOCAL_PARTICLES = 8;

/** The likelihoods that one sweep evaluates for each subject. */
export function particlesPerSweep({ particles, sweeps }: SweepPlan): number {
  return particles + LOCAL_PARTICLES + (typeof sweeps === 'number' ? STRETCH_CANDIDATES : 0);
}

const spreadsOf = ({ modes, marginals }: ChainProposals): Student[] =>
  marginals ?? modes.map(({ components }) => components[0]);

/**
 * A normal around a centre that is itself drawn around the current effects, with the same
 * covariance. By that symmetry the proposal's density cancels from the weights. The covariance is
 * narrower than both the subject's posterior and Σ, so that the chain still moves as Σ shrinks.
 */
function localProposals({ theta, effects }: Draw, spreads: Student[], random: Random): Mixture[] {
  const size = effects.length / spreads.length;
  const groupPrecision = precisionOf(theta.covariance, size);
  return spreads.map(({ lower }, j) => {
    const own = inverseFromCholesky(lower, size);
    const narrowing = (size / 6) * 16 ** random.uniform();
    const precision = own.map((value, at) => narrowing * (value + groupPrecision[at]));
    const current = effects.slice(j * size, (j + 1) * size);
    const around = student(current, precisionOf(precision, size), Infinity);
    return blend([1, { ...around, mean: drawStudent(around, random) }]);
  });
}

/** Two steps of conditional importance resampling: one from afar, one nearby. */
async function updateEffects(
  weigher: Weigher,
  { theta, effects }: Draw,
  { proposals, particles }: SweepPlan,
  coordinates: Coordinates | undefined,
  random: Random,
): Promise<Float64Array> {
  const { modes, marginals, conditionals } = proposals;
  const groups = groupNormals(weigher.problem, theta);
  const normals = conditionals && conditionalNormals(conditionals, coordinates!.toPoint(theta));
  const afar = groups.map((group, j) =>
    blend([2, group], [2, modes[j]], [4, marginals?.[j]], [12, normals?.[j]]),
  );
  const plan = { groups, proposals: afar, particles, kept: effects };
  const kept = await resampleEffects(weigher, plan, random);
  const nearby = localProposals({ theta, effects: kept }, spreadsOf(proposals), random);
  return resampleEffects(
    weigher,
    { groups, proposals: nearby, particles: LOCAL_PARTICLES, kept, symmetric: true },
    random,
  );
}

/** The state after each sweep. */
export async function runSweeps(weigher: Weigher, plan: SweepPlan): Promise<Draw[]> {
  const { prior } = weigher.problem;
  const { sweeps, proposals } = plan;
  const random = new Random(plan.key);
  const frame = proposals.conditionals?.frame;
  const coordinates = frame && thetaCoordinates(prior, frame);
  const spreads = spreadsOf(proposals);
  const draws: Draw[] = [];
  let { theta, effects } = plan.from;
  for (const given of typeof sweeps === 'number' ? Array<undefined>(sweeps) : sweeps) {
    theta = given ?? updateTheta(prior, theta, effects, random);
    effects = await updateEffects(weigher, { theta, effects }, plan, coordinates, random);
    if (!given) ({ theta, effects } = await stretch(weigher, { theta, effects }, spreads, random));
    draws.push({ theta, effects });
  }
  return draws;
}
