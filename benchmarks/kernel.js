/** The cpu device's rates on one thread, beside rtdists' n1PDF. About 10 CPU-seconds. */
const { exp, lift, trace } = require('../dist/kernels/expression/expr.js');
const { openDevice } = require('../dist/kernels/open.js');
const { lba } = require('../dist/src/likelihoods/families/lba/index.js');
const { Random } = require('../dist/src/numerics/random.js');
const { claim, cpuSeconds, timeCall, unit } = require('./peer.js');

const random = new Random(['kernel benchmark']);
/** log B, log A, the two log drifts and log t0. */
const CENTRE = [0.5, 0.7, 3, 1.4, 0.18].map(Math.log);

function lbaDensity(conventions) {
  return trace({ parameter: 5, column: 1 }, ({ parameter, column: [rt] }) => {
    const [B, A, winner, loser, t0] = parameter.map(exp);
    const accumulators = [winner, loser].map((v) => ({ B, A, v, t0, s: lift(1) }));
    return [lba.logDensity({ rt, accumulators, conventions })];
  });
}

/** One subject with six cells of distinct times. */
function program({ rowsPerCell, drift = 'normal', density = 'exact' }) {
  const [cells, effects] = [6, CENTRE.length];
  const rows = cells * rowsPerCell;
  const cell = CENTRE.flatMap((centre, p) => [...CENTRE.map((_, e) => Number(e === p)), centre]);
  const trials = {
    subjectStart: Int32Array.of(0, cells),
    runStart: Int32Array.from({ length: cells + 1 }, (_, run) => run * rowsPerCell),
    runCell: Int32Array.from({ length: cells }, (_, run) => run),
    design: Float64Array.from(Array(cells).fill(cell).flat()),
    effects,
    rows: Float64Array.from({ length: rows }, () => 0.25 + random.gamma(4) / 16),
    counts: new Float64Array(rows).fill(1),
  };
  return { density: lbaDensity({ drift, density }), trials };
}

const batch = (points) => ({
  subjects: new Int32Array(points),
  effects: random.normals(points * CENTRE.length).map((z) => 0.05 * z),
});

/** Trials a CPU-second. */
async function trialRate(device, settings) {
  const kernel = await device.compile(program({ rowsPerCell: 140, ...settings }));
  const work = batch(256);
  return (256 * 6 * 140) / (await timeCall(() => kernel.logLikelihoods(work)));
}

async function printOverheads(device) {
  const small = program({ rowsPerCell: 1 });
  const [kernel, work] = [await device.compile(small), batch(8)];
  const call = await timeCall(() => kernel.logLikelihoods(work), 0.2);
  console.log(`\nA call with 8 particles and 6 trials: ${(call * 1e6).toFixed(1)} µs`);
}

async function main() {
  const device = await openDevice('cpu');
  const first = program({ rowsPerCell: 140 });
  const start = cpuSeconds();
  await device.compile(first);
  const compile = 1000 * (cpuSeconds() - start);
  console.log(`${device.info.hardware}, Node ${process.versions.node}`);
  console.log(`The first compile: ${compile.toFixed(0)} ms\n`);

  const peer = 1e6 / unit();
  const print = (name, rate) =>
    console.log(
      `  ${name.padEnd(22)}${(rate / 1e6).toFixed(1).padStart(6)}  ${(rate / peer).toFixed(1)} ×`,
    );
  console.log('Two-accumulator LBA, million trials a CPU-second');
  print("rtdists' n1PDF", peer);
  const rates = [await trialRate(device, {}), await trialRate(device, { drift: 'truncated' })];
  print('cpu', rates[0]);
  print('cpu, truncated drifts', rates[1]);
  print('cpu, density: paper', await trialRate(device, { density: 'paper' }));
  print('reference', await trialRate(await openDevice('reference'), {}));
  await printOverheads(device);
  claim('the cpu kernel is at least 12 times as fast as n1PDF', Math.min(...rates) >= 12 * peer);
}

main();
