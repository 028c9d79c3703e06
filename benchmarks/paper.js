/**
 * The published algorithm on forstmann-3 with the published numerics: 10,000 draws of the sampler,
 * N from 250 and M = 10,000. Then `auto` on the same density and kernels, to an error of 0.02.
 *
 *     node benchmarks/paper.js [M]
 */
const { claim, runIs2 } = require('./peer.js');
const { agrees, modelFile, referenceOf } = require('./reference.js');

const { published, publishedStandardError } = referenceOf('forstmann-3', 'paper');
const draws = process.argv[2] ?? 10_000;
const common = ['estimate', modelFile('forstmann-3'), '--set', 'density=paper'];

function costOf(method, ...options) {
  const { result, cpuSeconds } = runIs2([
    ...common,
    '--device',
    'cpu',
    '--method',
    method,
    ...options,
  ]);
  const { logMarginalLikelihood, standardError, verdict, diagnostics, run } = result;
  const cost = cpuSeconds * standardError ** 2;
  console.log(
    `${method}: ${logMarginalLikelihood.toFixed(3)} ± ${standardError.toFixed(3)}, ${verdict}, ` +
      `${Math.round(diagnostics.effectiveSampleSize)} effective of ${run.draws} draws, ` +
      `${cpuSeconds.toFixed(1)} CPU s, CPU s × error² ${cost.toPrecision(3)}\n` +
      `  ${JSON.stringify(run.details)}`,
  );
  claim(
    `${method} agrees with the published ${published} ± ${publishedStandardError}`,
    agrees(result, { logMarginalLikelihood: published, standardError: publishedStandardError }),
  );
  return cost;
}

const ratio = costOf('paper', '--draws', draws) / costOf('auto', '--target-se', 0.02);
claim(`auto is ${ratio.toFixed(0)} times cheaper, and should be 300 or more`, ratio >= 300);
