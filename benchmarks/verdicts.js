/**
 * The stopping rule, error and verdict on synthetic weights whose mean is known:
 * node benchmarks/verdicts.js [runs]
 */
const { verdictOf, weightConcerns } = require('../dist/src/diagnostics/verdict.js');
const { drawToTarget, standingOf } = require('../dist/src/is2/sample.js');
const { emptyTally } = require('../dist/src/is2/tally.js');
const { Random } = require('../dist/src/numerics/random.js');
const { logNormal, narrow, pareto, runOn, skewed } = require('../test/diagnostics/synthetic.cjs');

const WEIGHTS = {
  'nearly equal': skewed(3),
  'log-normal, SD 1': logNormal(1),
  'log-normal, SD 1.5': logNormal(1.5),
  'log-normal, SD 2': logNormal(2),
  'log-normal, SD 3': logNormal(3),
  'narrow, k = 0.5': narrow(0.5),
  'narrow, k = 0.7': narrow(0.7),
  'narrow, k = 0.85': narrow(0.85),
  'Pareto, k = 0.5': pareto(0.5),
  'Pareto, k = 0.8': pareto(0.8),
};

async function main(count) {
  const table = {};
  for (const [name, logWeight] of Object.entries(WEIGHTS)) {
    const misses = [];
    for (let seed = 0; seed < count; seed++) {
      const run = standingOf(await runOn(logWeight, seed, { drawToTarget, emptyTally, Random }));
      if (verdictOf(weightConcerns(run)) !== 'reliable') continue;
      misses.push(Math.abs(run.logMarginalLikelihood) / run.standardError);
    }
    const over = (errors) => misses.filter((miss) => miss > errors).length;
    table[name] = { runs: count, reliable: misses.length, '2 out': over(2), '5 out': over(5) };
  }
  console.table(table);
}

void main(Number(process.argv[2] ?? 100));
