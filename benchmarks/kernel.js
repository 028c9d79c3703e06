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

/** One subject with six cells of distinct times. Features are products of pairs of effects. */
function program({ rowsPerCell, features = 0, drift = 'normal', density = 'exact' }) {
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
  const particle = trace({ point: effects, group: 0 }, ({ point }) => [
    ...point,
    0,
    ...Array.from({ length: features }, (_, f) =>
      point[f % effects].mul(point[Math.floor(f / effects) % effects]),
    ),
  ]);
  return { density: lbaDensity({ drift, density }), trials, particle };
}

const batch = (groups, particles) => ({
  subjects: new Int32Array(groups),
  groupValues: new Float64Array(0),
  particles,
  points: random.normals(groups * particles * CENTRE.length).map((z) => 0.05 * z),
});

/** Trials a CPU-second. */
async function trialRate(device, settings) {
  const kernel = await device.compile(program({ rowsPerCell: 140, ...settings }));
  const work = batch(4, 64);
  return (4 * 64 * 6 * 140) / (await timeCall(() => kernel.average(work)));
}

async function printSharedRates(device) {
  console.log('\nShared particles, 19 groups and 1,000 draws');
  for (const [particles, features] of [
    [64, 20],
    [512, 35],
    [512, 230],
  ]) {
    const kernel = await device.compile(program({ rowsPerCell: 1, features }));
    const [work, coefficients] = [batch(19, particles), random.normals(1000 * features)];
    const each =
      (await timeCall(() => kernel.averageShared(work, coefficients))) / (19e3 * particles);
    const rate = `${(each * 1e9).toFixed(2)} ns a weight, ${((2 * features) / each / 1e9).toFixed(1)} GFLOP/s`;
    console.log(`  ${particles} particles, ${features} features: ${rate}`);
  }
}

async function printOverheads(device) {
  const small = program({ rowsPerCell: 1 });
  const [kernel, work] = [await device.compile(small), batch(1, 8)];
  const call = await timeCall(() => kernel.logWeights(work), 0.2);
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
  await printSharedRates(device);
  await printOverheads(device);
  claim('the cpu kernel is at least 12 times as fast as n1PDF', Math.min(...rates) >= 12 * peer);
}

main();
