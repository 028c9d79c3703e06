import type { Random } from '../../../numerics/random.js';
import type { Outcome, TrialSetting } from '../family.js';
import { passageTime } from '../rdm/wald.js';

/** Past this time the chance of not having left [−1, 1] is under 1e-15. */
const LATEST = 30;

/**
 * The time to leave [−1, 1] from 0, which does not depend on the side. It is the time to reach 1,
 * kept with the chance that such a path missed −1: Σ (−1)ⁿ (2n + 1) exp(−2n(n + 1)/t).
 */
function exitTime(drift: number, random: Random): number {
  for (;;) {
    const time = passageTime(1, Math.abs(drift), random);
    if (time > LATEST) continue;
    let missed = 1;
    for (let n = 1; n * n < 20 * time; n++) {
      missed += (-1) ** n * (2 * n + 1) * Math.exp((-2 * n * (n + 1)) / time);
    }
    if (random.uniform() < missed) return time;
  }
}

/** Exact: it jumps to an end of the widest interval centred on its place, until that is a boundary. */
export function simulate(
  { parameters }: TrialSetting<number>,
  random: Random,
): Outcome | undefined {
  const { v, a, z, t0, sv, sz = 0, st0 = 0 } = parameters;
  const drift = v + sv * random.normal();
  if (!(a > 0 && z > 0 && z < 1 && sv >= 0 && Number.isFinite(drift * a))) return undefined;
  if (!(sz >= 0 && sz <= 1 && st0 >= 0)) return undefined;
  let place = sz ? z + sz * Math.min(z, 1 - z) * (2 * random.uniform() - 1) : z;
  let rt = st0 ? t0 + st0 * random.uniform() : t0;
  while (place > 0 && place < 1) {
    const radius = Math.min(place, 1 - place);
    const pull = drift * a * radius;
    rt += (a * radius) ** 2 * exitTime(pull, random);
    place += random.uniform() * (1 + Math.exp(-2 * pull)) < 1 ? radius : -radius;
  }
  return { response: place > 0 ? 1 : 0, rt };
}
