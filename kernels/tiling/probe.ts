import type { Device } from '../device.js';
import { exp, log, max, min, trace } from '../expression/expr.js';
import { singleRun } from '../trials.js';

/**
 * Whether a device adds up a small likelihood rightly, and keeps a likelihood of zero and a NaN
 * apart. A GPU's compiler is allowed to assume that neither of them occurs. TF32, which keeps 10
 * bits of a number, would round the first point to 3 and miss by 0.0006.
 */
export async function computesRightly(device: Device): Promise<boolean> {
  const kernel = await device.compile({
    density: trace({ parameter: 1, column: 1 }, ({ parameter: [p], column: [x] }) => [
      log(max(min(exp(log(p).mul(0.5)).square(), 100), 0)).mul(x),
    ]),
    trials: singleRun(Float64Array.of(1, 0.5), Float64Array.of(1, 2)),
  });
  try {
    const effects = Float64Array.of(3 + 2 ** -10 - 2 ** -14, 0, -1);
    const [value, none, fault] = await kernel.logLikelihoods({
      subjects: new Int32Array(3),
      effects,
    });
    const error = Math.abs(value - 2 * Math.log(effects[0]));
    return error < 1e-4 && none === -Infinity && Number.isNaN(fault);
  } finally {
    kernel.dispose();
  }
}
