import type { Batch, Device, Program } from './device.js';
import { exp, trace } from './expression/expr.js';
import { logNormalCdf, logNormalDensity } from './expression/functions.js';
import { identityParticles } from './particles.js';
import { singleRun } from './trials.js';
import { wasmDevice } from './wasm/device.js';

const ROWS = 1024;
const GROUPS = 16;
/** A call this long shows a device's rate rather than its fixed cost. */
const SECONDS = 0.05;
const MOST_PARTICLES = 2 ** 14;

/** A race of two log-normal accumulators: the same kinds of operation as any real density. */
const program = (): Program => ({
  density: trace({ parameter: 1, column: 1 }, ({ parameter: [scale], column: [logTime] }) => {
    const z = logTime.mul(exp(scale));
    return [logNormalDensity(z).add(logNormalCdf(z.sub(1).neg()))];
  }),
  trials: singleRun(Float64Array.from({ length: ROWS }, (_, row) => Math.sin(row))),
  particle: identityParticles(1),
});

/** Trials a second, on batches that grow until they are long enough to time. */
async function rateOf(device: Device): Promise<number> {
  const kernel = await device.compile(program());
  for (let particles = 256; ; particles *= 4) {
    const batch: Batch = {
      subjects: new Int32Array(GROUPS),
      groupValues: new Float64Array(),
      particles,
      points: Float64Array.from({ length: particles }, (_, i) => Math.cos(i)),
    };
    await kernel.average(batch);
    const start = performance.now();
    await kernel.average(batch);
    const seconds = (performance.now() - start) / 1000;
    if (seconds < SECONDS && particles < MOST_PARTICLES) continue;
    kernel.dispose();
    return (GROUPS * particles * ROWS) / seconds;
  }
}

/** How many times as fast as one core of `cpu` the device is. It takes about a second to find out. */
export async function coresWorth(device: Device): Promise<number> {
  return (await rateOf(device)) / (await rateOf(wasmDevice()));
}
