import type { Device } from '../device.js';
import { exp, log, max, min, trace } from '../expression/expr.js';
import { identityParticles } from '../particles.js';
import { singleRun } from '../trials.js';

/**
 * Whether a device adds up a small likelihood rightly, and keeps a weight of zero and a NaN apart.
 * A GPU's compiler is allowed to assume that neither of them occurs.
 */
export async function computesRightly(device: Device): Promise<boolean> {
  const kernel = await device.compile({
    density: trace({ parameter: 1, column: 1 }, ({ parameter: [p], column: [x] }) => [
      log(max(min(exp(log(p).mul(0.5)).square(), 100), 0)).mul(x),
    ]),
    trials: singleRun(Float64Array.of(1, 0.5), Float64Array.of(1, 2)),
    particle: identityParticles(1),
  });
  try {
    const { logMeans } = await kernel.average({
      subjects: new Int32Array(3),
      groupValues: new Float64Array(),
      particles: 2,
      points: Float64Array.of(0, 3, 0, 0, 1, -1),
    });
    const [half, none, fault] = logMeans;
    return Math.abs(half - Math.log(4.5)) < 1e-4 && none === -Infinity && Number.isNaN(fault);
  } finally {
    kernel.dispose();
  }
}
