// y ~ N(mean, 1) with mean ~ N(0, 1), through a noisy unbiased estimate. It takes almost no CPU.
const logNormal = (z) => -0.5 * (z * z + Math.log(2 * Math.PI));
const nap = new Int32Array(new SharedArrayBuffer(4));
let calls = 0;

module.exports = {
  name: 'noisy-mean',
  parameters: { mean: {} },
  logPrior: ({ mean }) => logNormal(mean),
  drawPrior: (random) => ({ mean: random.normal() }),
  logLikelihood({ mean }, { data, particles, random }) {
    // Sleeping makes a run long enough to interrupt on any machine.
    if (process.env.DAWDLE && calls++ % 20 === 0) Atomics.wait(nap, 0, 0, 5);
    if (process.env.CHATTER && calls++ === 0) console.log('chatter');
    if (process.env.BROKEN) throw new Error('out of order');
    const noise = random.normal() / Math.sqrt(particles) - 0.5 / particles;
    return data.y.reduce((sum, y) => sum + logNormal(y - mean), noise);
  },
};
