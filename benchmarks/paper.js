/**
 * The published algorithm on forstmann-3: node benchmarks/paper.js [published] [cost]
 * It has 10,000 draws of the sampler, N from 250 and M = 10,000. `cost=3000` sets another M.
 */
const { claim } = require('./peer.js');
const { agrees, measure, modelFile, referenceOf, runParts } = require('./reference.js');

const forstmann = modelFile('forstmann-3');

/** With the published numerics. */
function published(draws = 10_000) {
  const { published: value, publishedStandardError: error } = referenceOf('forstmann-3', 'paper');
  const options = ['--set', 'density=paper', '--method', 'paper', '--draws', draws];
  const { result } = measure('paper, density=paper', forstmann, ...options);
  claim(
    `it agrees with the published ${value} ± ${error}`,
    agrees(result, { logMarginalLikelihood: value, standardError: error }),
  );
}

/** CPU time × error², against the median of `auto` over five seeds. */
function cost(draws = 10_000) {
  const costOf = ({ cpuSeconds, result }) => cpuSeconds * result.standardError ** 2;
  const paper = measure('paper', forstmann, '--method', 'paper', '--draws', draws);
  const { diagnostics, run } = paper.result;
  console.log(`  ${Math.round(diagnostics.effectiveSampleSize)} effective of ${run.draws} draws`);
  claim('it agrees with the reference value', agrees(paper.result, referenceOf('forstmann-3')));
  const costs = [1, 2, 3, 4, 5].map((seed) =>
    costOf(measure(`auto, seed ${seed}`, forstmann, '--target-se', 0.02, '--seed', seed)),
  );
  const ratio = costOf(paper) / costs.sort((a, b) => a - b)[2];
  claim(`auto is at least 300 times cheaper (${ratio.toFixed(0)})`, ratio >= 300);
}

runParts({ published, cost });
