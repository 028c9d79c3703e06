import { determinant, inverse, Matrix } from 'ml-matrix';
import {
  drawGroupPrior,
  logGroupPrior,
  subjectMean,
} from '../../../src/populations/normal/prior.js';
import { structureOf } from '../../../src/populations/normal/structure.js';
import { logEstimate } from '../../../src/diagnostics/evidence.js';
import { diagonalMatrix, multiply } from '../../../src/numerics/linear.js';
import { logMeanExp } from '../../../src/numerics/log-sum.js';
import { Random } from '../../../src/numerics/random.js';
import { annealedProposal } from '../../../src/proposals/annealing/annealed.js';
import { frameOf, openBartlett } from '../../../src/proposals/annealing/bartlett.js';
import { openSurrogate } from '../../../src/proposals/annealing/surrogate.js';
import { measureNoise, startTuning, walk } from '../../../src/proposals/annealing/tune.js';
import { openWalker } from '../../../src/proposals/annealing/walker.js';
import { student } from '../../../src/proposals/student.js';

const SIZE = 4;
const prior = {
  df: 8,
  scales: [1, 2, 1, 0.5],
  blocks: [[0, 1, 3], [2]],
  effects: ['a', 'b', 'c', 'd'].map((name) => ({ name, link: 'identity' })),
  coefficients: [0, 1, 2, 3, 1].map((effect, q) => ({ name: `${q}`, effect, mean: q / 4, sd: 1 })),
  covariates: Float64Array.from([-1, 0, 2].flatMap((age) => [1, 1, 1, 1, age])),
};
const structure = structureOf(prior);
const random = new Random(['annealing']);
const thetas = Array.from({ length: 400 }, () => drawGroupPrior(prior, random));
const square = (values) => Matrix.from1DArray(SIZE, SIZE, [...values]);

/** Each subject's effects were seen as `seen`, with normal noise. */
const observations = thetas.slice(0, 3).map(({ covariance }) => ({
  seen: random.normals(SIZE),
  noise: covariance.map((value, i) => value + (i % (SIZE + 1) ? 0.1 : 0.5)),
}));
const sites = observations.map(({ seen, noise }) => {
  const precision = Float64Array.from(inverse(square(noise)).to1DArray());
  return { precision, shift: multiply(precision, seen) };
});
const frame = frameOf(structure, { centre: thetas[0].mu, noise: observations[0].noise }, thetas);
const chart = openBartlett(structure, frame, openSurrogate(structure, sites));

/** With the effects integrated out, by another route than the surrogate's. */
function logPosterior(theta) {
  return observations.reduce(
    (sum, { seen, noise }, j) => {
      const total = square(noise).add(square(theta.covariance));
      const mean = subjectMean(prior, theta.mu, j);
      const away = Matrix.columnVector([...seen].map((value, d) => value - mean[d]));
      const squared = away.transpose().mmul(inverse(total)).mmul(away).get(0, 0);
      return sum - (squared + Math.log(determinant(total))) / 2;
    },
    logGroupPrior(prior, theta),
  );
}

const flat = ({ mu, covariance }) => [
  ...mu,
  ...structure.pairs.map(([d, k]) => covariance[SIZE * d + k]),
];
const slopesOf = (f, x, step) =>
  [...x].map((value, i) => {
    const [up, down] = [step, -step].map((move) => f(x.with(i, value + move)));
    return up.map((entry, k) => (entry - down[k]) / (2 * step));
  });

test('the surrogate is the posterior under normal likelihoods, up to a constant', () => {
  const gaps = thetas
    .slice(0, 10)
    .map((theta) => chart.toTheta(chart.fromTheta(theta)).logDensity - logPosterior(theta));
  for (const gap of gaps) expect(gap).toBeCloseTo(gaps[0], 6);
});

test('the chart inverts, and its Jacobian and gradient are those of finite differences', () => {
  expect(Math.min(...frame.necks.strengths)).toBeGreaterThan(0);
  for (const theta of thetas.slice(0, 5)) {
    const x = chart.fromTheta(theta);
    const [gradient, scratch] = [x.slice(), x.slice()];
    const { theta: back, logDensity } = chart.toTheta(x);
    flat(back).forEach((value, i) => expect(value).toBeCloseTo(flat(theta)[i], 8));
    const jacobian = new Matrix(slopesOf((at) => flat(chart.toTheta(at).theta), x, 1e-5));
    expect(chart.logDensity(x, gradient) - logDensity).toBeCloseTo(
      Math.log(Math.abs(determinant(jacobian))),
      4,
    );
    slopesOf((at) => [chart.logDensity(at, scratch)], x, 1e-6).forEach(([slope], i) =>
      expect(gradient[i]).toBeCloseTo(slope, 3),
    );
  }
});

test("annealing finds the integral of a skewed density that its base's draws miss", () => {
  // The logs of 20 gamma variables of shape 2, whose density integrates to Γ(2)²⁰ = 1.
  const target = (x, gradient) =>
    x.reduce((sum, value, i) => sum + 2 * value + (gradient[i] = 2 - Math.exp(value)) - 2, 0);
  const base = student(new Float64Array(20), diagonalMatrix(Array(20).fill(0.4)), 100);
  const walker = openWalker(target, base, 0.5, new Random(['gamma']));
  const [plain, annealed] = [1, 100].map((stages) =>
    logEstimate(
      Float64Array.from({ length: 1500 }, () => {
        walker.start();
        return walker.anneal(stages);
      }),
    ),
  );
  expect(annealed.standardError).toBeLessThan(Math.min(0.05, plain.standardError / 4));
  expect(Math.abs(annealed.logMarginalLikelihood)).toBeLessThan(4 * annealed.standardError);
});

test.each([1, 4])(
  "annealed draws, %i from each run, give the evidence that the prior's draws do",
  async (drawsPerRun) => {
    const own = new Random(['evidence', drawsPerRun]);
    let tuning = startTuning(structure, { sites, frame, thetas, walkers: 32 });
    for (const steps of [16, 32, 48])
      ({ tuning } = walk(structure, { tuning, steps, draws: 1 }, own));
    const { annealed } = measureNoise(structure, tuning, own);
    const proposal = annealedProposal(structure, { ...annealed, stages: 24, drawsPerRun });
    const blocks = [];
    for (let block = 0; block < 64; block++) {
      const { thetas: drawn, logDensities } = await proposal.draw(30, own);
      blocks.push(logMeanExp(logDensities.map((value, i) => logPosterior(drawn[i]) - value)));
    }
    const ours = logEstimate(Float64Array.from(blocks));
    const plain = logEstimate(
      Float64Array.from({ length: 20_000 }, () => {
        const theta = drawGroupPrior(prior, own);
        return logPosterior(theta) - logGroupPrior(prior, theta);
      }),
    );
    const error = Math.hypot(ours.standardError, plain.standardError);
    expect(error).toBeLessThan(0.05);
    expect(Math.abs(ours.logMarginalLikelihood - plain.logMarginalLikelihood)).toBeLessThan(
      4 * error,
    );
  },
);
