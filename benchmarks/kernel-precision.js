/**
 * How far float32 moves the evidence. One plan fixes the proposals and the random streams, so the
 * cpu and reference devices weigh the same particles. About 20 CPU-seconds.
 */
const { cpSync, mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { claim, runIs2, sharedPath } = require('./peer.js');

const folder = mkdtempSync(join(tmpdir(), 'is2-precision-'));
try {
  const plan = join(folder, 'plan');
  const model = sharedPath('models', 'forstmann-3.yaml');
  runIs2(['plan', model, '--out', plan, '--shards', 1, '--draws', 2000]);
  const [single, double] = ['cpu', 'reference'].map((device) => {
    const copy = join(folder, device);
    cpSync(plan, copy, { recursive: true });
    runIs2(['work', copy, '--shard', 0, '--device', device]);
    const { logMarginalLikelihood, run } = runIs2(['merge', copy]).result;
    console.log(`${run.device.padEnd(10)}${logMarginalLikelihood.toFixed(5)}`);
    return logMarginalLikelihood;
  });
  const gap = Math.abs(single - double);
  claim(`float32 moves forstmann-3's log evidence by ${gap.toFixed(5)}, under 0.01`, gap < 0.01);
} finally {
  rmSync(folder, { recursive: true });
}
