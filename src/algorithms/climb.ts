/**
 * Moves normals onto modes by tempered importance sampling. It is slower than following a gradient,
 * but walls, kinks and spikes do not stop it, and it seeks a mode's mass rather than its highest point.
 */
import {
  concatenate,
  fromCholesky,
  moments,
  multiplyLower,
  type Rescues,
} from '../numerics/linear.js';
import { effectiveSize, logMeanExp } from '../numerics/log-sum.js';
import type { Random } from '../numerics/random.js';
import { temper } from '../numerics/temper.js';
import { student, type Student } from '../proposals/student.js';
import type { Mode, Objective } from './optimise.js';

interface Climber extends Mode {
  search: number;
  /** Steps on which the normal already matched the mode, and those on which it met no density. */
  settled: number;
  lost: number;
}

/** Antithetic draws, as offsets from the mean, and the log density of each. */
function probe(
  { lower, logPeak, mean }: Student,
  count: number,
  random: Random,
): { offsets: Float64Array; logDensities: Float64Array } {
  const size = mean.length;
  // Wider than the fit, or it could shrink onto a ridge and stop before the top.
  const widen = Math.sqrt(1 + 1.3 / Math.sqrt(size));
  const offsets = new Float64Array(count * size);
  const logDensities = new Float64Array(count);
  const z = new Float64Array(size);
  for (let i = 0; i < count; i += 2) {
    let logDensity = logPeak - size * Math.log(widen);
    for (let d = 0; d < size; d++) logDensity -= 0.5 * (z[d] = random.normal()) * z[d];
    multiplyLower(lower, z);
    for (let d = 0; d < size; d++)
      offsets[(i + 1) * size + d] = -(offsets[i * size + d] = widen * z[d]);
    logDensities[i] = logDensities[i + 1] = logDensity;
  }
  return { offsets, logDensities };
}

function update(
  climber: Climber,
  offsets: Float64Array,
  logWeights: Float64Array,
  rescues: Rescues,
): void {
  const { mean: centre, lower } = climber.normal;
  const size = centre.length;
  const scale = fromCholesky(lower, size);
  const possible = logWeights.filter(Number.isFinite).length;
  const before = climber.logMass;
  climber.logMass = logMeanExp(logWeights);
  if (!possible) {
    // All of it lies behind a wall, so it feels about more widely.
    climber.lost++;
    climber.normal = student(
      centre,
      scale.map((entry) => 4 * entry),
      Infinity,
      rescues,
    );
    return;
  }
  const { weights, power } = temper(logWeights, possible / 4);
  if (power > 0.6 && climber.logMass < before + 0.5) climber.settled++;
  const { mean, covariance } = moments(offsets, size, weights);
  const support = effectiveSize(weights);
  const rate = support / (support + (climber.settled > 1 ? 4 : 2) * size);
  // Spread about the old mean stretches the normal along the way that it is travelling.
  const next = scale.map(
    (entry, i) =>
      entry + rate * (covariance[i] + mean[i % size] * mean[Math.floor(i / size)] - entry),
  );
  climber.normal = student(
    mean.map((value, d) => value + centre[d]),
    next,
    Infinity,
    rescues,
  );
}

/** For each of the objective's `searches`, the mode that its normal leads to. */
export async function climb(
  { values }: Pick<Objective, 'values'>,
  searches: number[],
  normals: Student[],
  random: Random,
  rescues: Rescues,
): Promise<Mode[]> {
  const climbers = normals.map((normal, i): Climber => ({
    normal,
    search: searches[i],
    logMass: -Infinity,
    settled: 0,
    lost: 0,
  }));
  const size = normals[0]?.mean.length;
  const count = 8 * (size + 1);
  for (let round = 0; round < 30 + 3 * size; round++) {
    const active = climbers.filter(({ settled, lost }) => settled < 3 && lost < 6);
    if (!active.length) break;
    const probes = active.map(({ normal }) => probe(normal, count, random));
    const points = probes.map(({ offsets }, c) =>
      offsets.map((offset, i) => offset + active[c].normal.mean[i % size]),
    );
    const found = await values(
      active.map(({ search }) => search),
      concatenate(points),
    );
    probes.forEach(({ offsets, logDensities }, c) => {
      const logWeights = logDensities.map((logDensity, i) =>
        found[c * count + i] < Infinity ? found[c * count + i] - logDensity : -Infinity,
      );
      update(active[c], offsets, logWeights, rescues);
    });
  }
  return climbers.map(({ normal, logMass }) => ({ normal, logMass }));
}
