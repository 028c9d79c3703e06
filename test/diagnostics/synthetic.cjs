/** Log weights with a mean of 1, for tests and benchmarks of the verdict. Each takes a Random. */

const logGamma = (whole) => (whole <= 1 ? 0 : Math.log(whole - 1) + logGamma(whole - 1));

/** A t proposal with 10 degrees of freedom for a skewed posterior, the log of a gamma variable. */
const skewed = (shape) => (random) => {
  const t = random.normal() * Math.sqrt(10 / random.chiSquared(10));
  const x = t / Math.sqrt(shape) + Math.log(shape) - 0.5 / shape;
  const logPosterior = shape * x - Math.exp(x) - logGamma(shape) - Math.log(shape) / 2;
  return logPosterior - Math.log(315 / (256 * Math.sqrt(10))) + 5.5 * Math.log1p((t * t) / 10);
};

/** The noise of an estimated likelihood. */
const logNormal = (sd) => (random) => sd * random.normal() - (sd * sd) / 2;

/** A normal proposal with 1 − k times the variance of a normal posterior. */
const narrow = (k) => (random) => (k * random.normal() ** 2 + Math.log(1 - k)) / 2;

const pareto = (k) => (random) => Math.log(1 - k) - k * Math.log(random.uniform());

/** Runs to a target error as an estimate does, with the parts of src/ or of dist/ that are given. */
async function runOn(logWeight, seed, { drawToTarget, emptyTally, Random }, goal = {}) {
  const draws = 32;
  const tally = emptyTally(1, draws);
  const source = {
    key: [seed],
    firstIndex: 0,
    async draw(key) {
      const random = new Random(key);
      const logWeights = new Float64Array(draws).map(() => logWeight(random));
      const zeros = new Float64Array(draws);
      return { logWeights, values: zeros, logLikelihoodVariances: zeros, trialEvaluations: draws };
    },
    width: 1,
    recall() {},
    remember() {},
    secondsLeft: () => Infinity,
    progress() {},
  };
  await drawToTarget(tally, source, { targetError: 0.05, limit: 512, timed: false, ...goal });
  return tally;
}

module.exports = { logNormal, narrow, pareto, runOn, skewed };
