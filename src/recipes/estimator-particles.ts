/** How many particles to ask a user's estimator for. Its estimates here are all thrown away. */
import { optimalParticles } from '../diagnostics/optimal.js';
import { moments } from '../numerics/linear.js';
import type { Mixture } from '../proposals/mixture.js';

export type Weigh = (points: Float64Array[], particles: number) => Promise<number[]>;

export interface Pilot {
  particles: number;
  variance: number;
}

const MOST_PARTICLES = 2 ** 17;

/** The variance of the log estimate at typical points, from replicates at each. */
export async function pilotVariance(
  weigh: Weigh,
  points: Float64Array[],
  particles: number,
  replicates: number,
): Promise<number> {
  const estimates = await weigh(
    points.flatMap((point) => Array<Float64Array>(replicates).fill(point)),
    particles,
  );
  const variances = points.flatMap((_, p) => {
    const own = estimates.slice(p * replicates, (p + 1) * replicates).filter(Number.isFinite);
    if (!own.length) return [];
    const [spread] = moments(
      Float64Array.from(own, (value) => value - own[0]),
      1,
    ).covariance;
    // Estimates of zero inflate the second moment by 1 / (the share of the others).
    return (spread * own.length) / Math.max(1, own.length - 1) + Math.log(replicates / own.length);
  });
  // The largest come from the proposal's tails, where the posterior has little weight.
  const usual = variances.sort((a, b) => a - b).slice(0, Math.ceil(0.9 * variances.length));
  return usual.reduce((sum, variance) => sum + variance / usual.length, 0);
}

/** Four times as many, if noise is what holds the adaptation back and more particles lessen it. */
export async function keepUp(
  weigh: Weigh,
  { weights, components }: Mixture,
  power: number,
  particles: number,
): Promise<number> {
  if (power === 0 || 4 * particles > MOST_PARTICLES) return particles;
  const centre = [components[weights.indexOf(Math.max(...weights))].mean];
  const variance = await pilotVariance(weigh, centre, particles, 24);
  if (variance * power ** 2 < 0.5) return particles;
  const helps = (await pilotVariance(weigh, centre, 4 * particles, 24)) < 0.7 * variance;
  return helps ? 4 * particles : particles;
}

/** N = γ²/σ² for the σ² of appendix B. The variance is only roughly γ²/N, so it is measured again. */
export async function chooseParticles(
  measure: (particles: number) => Promise<number>,
  { particles, variance }: Pilot,
  efficiency: number,
): Promise<Pilot> {
  const weightVariance = Math.max(0.25, Math.exp(-variance) / efficiency - 1);
  for (let step = 0; step < 4 && variance > 0 && variance < Infinity; step++) {
    const best = optimalParticles({ particles, variance, weightVariance });
    const next = Math.ceil(Math.min(MOST_PARTICLES, 16 * particles, Math.max(best, particles / 4)));
    if (Math.abs(Math.log(next / particles)) < 0.25) break;
    [particles, variance] = [next, await measure(next)];
  }
  return { particles, variance };
}
