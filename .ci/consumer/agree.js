// Fails unless the stored results are finite, and agree with the first within five errors.
const { readFileSync } = require('node:fs');

const [first, ...rest] = process.argv
  .slice(2)
  .map((file) => JSON.parse(readFileSync(file, 'utf8')));
for (const { logMarginalLikelihood, standardError } of [first, ...rest]) {
  const gap = Math.abs(logMarginalLikelihood - first.logMarginalLikelihood);
  if (!(standardError > 0 && gap <= 5 * Math.hypot(standardError, first.standardError))) {
    throw new Error(`${logMarginalLikelihood} is not ${first.logMarginalLikelihood}.`);
  }
}
