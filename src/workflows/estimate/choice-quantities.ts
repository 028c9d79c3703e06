/** A choice model's `quantities` at each draw of the posterior sample, and among its subjects. */
import { type WeightedDraws, weightedDistribution } from '../../diagnostics/expectation.js';
import { classEffects, evenNormals } from '../../likelihoods/choice/population.js';
import {
  type ChoiceProblem,
  type ChoiceTheta,
  classCount,
  latentCount,
  subjectCount,
} from '../../likelihoods/choice/problem.js';
import {
  POPULATION_POINTS,
  type Quantity,
  readQuantities,
} from '../../likelihoods/choice/quantities.js';
import { classShares, meanShares, toTheta } from '../../likelihoods/choice/values.js';
import { concatenate } from '../../numerics/linear.js';
import type { Random } from '../../numerics/random.js';
import type { PopulationCurve } from '../result/result.js';
import { quantileOfSorted } from './effects.js';

/** Simulated subjects in a class at one draw. They lie evenly, so few are needed. */
const MEMBERS = 512;
const STRIDE = 317;
/** The draws take turns among this many sets of them. */
const SETS = 64;
/** The draws that are pooled for a curve. */
const POOLED = 128;
const CURVE = Array.from({ length: 49 }, (_, i) => (i + 1) / 50);

/** [quantities][members]: the values among the members of class c. */
type Simulator = (theta: ChoiceTheta, c: number) => Float64Array[];

function simulator(
  problem: ChoiceProblem,
  quantities: Pick<Quantity, 'valueAt' | 'varies'>[],
  random: Random,
): Simulator {
  const members = quantities.some(({ varies }) => varies) ? MEMBERS : 1;
  const latent = latentCount(problem);
  const normals = evenNormals(SETS, members, latent, random);
  const effectsOf = classEffects(problem);
  const grouped = problem.coefficients.some(({ terms }) => terms);
  const everyone = Array.from({ length: grouped ? subjectCount(problem) : 1 }, (_, j) => j);
  return (theta, c) => {
    const ofSubject = effectsOf(theta, c);
    const weights = everyone.map((j) =>
      problem.classes?.membership ? classShares(problem, theta, j)[c] : 1,
    );
    const first = random.integer(SETS) * members;
    const values = quantities.map(() => new Float64Array(members));
    const subjects = random.resample(weights, members);
    let effectsAt = ofSubject(0);
    for (let i = 0; i < members; i++) {
      // The stride keeps a member's subject apart from its place among the even points.
      if (grouped) effectsAt = ofSubject(subjects[(i * STRIDE) % members]);
      const effects = effectsAt(normals, (first + i) * latent);
      for (let q = 0; q < values.length; q++) values[q][i] = quantities[q].valueAt(effects);
    }
    return values;
  };
}

const thetaAt = (
  problem: ChoiceProblem,
  { values, weights }: WeightedDraws,
  draw: number,
): ChoiceTheta | undefined =>
  toTheta(problem, values.subarray((draw * values.length) / weights.length));

/** Each of the posterior's further columns, [draws], by name. NaN is where it is not defined. */
export function quantityColumns(
  problem: ChoiceProblem,
  sample: WeightedDraws,
  random: Random,
): Map<string, Float64Array> {
  const quantities = readQuantities(problem);
  const columns = new Map(
    quantities
      .flatMap((own) => own.columns.flat())
      .map((name) => [name, new Float64Array(sample.weights.length)]),
  );
  if (!quantities.length) return columns;
  const simulate = simulator(problem, quantities, random);
  const points = Object.values(POPULATION_POINTS);
  for (const draw of sample.weights.keys()) {
    const theta = thetaAt(problem, sample, draw);
    for (let c = 0; c < classCount(problem); c++) {
      const values = theta && simulate(theta, c);
      quantities.forEach((quantity, q) => {
        // A NaN sorts last.
        const sorted = values?.[q].sort();
        const defined = sorted && !Number.isNaN(sorted.at(-1));
        quantity.columns[c].forEach((name, p) => {
          columns.get(name)![draw] = defined ? quantileOfSorted(sorted, points[p]) : NaN;
        });
      });
    }
  }
  return columns;
}

/** Each quantity and each willingness to pay that differs between subjects, over classes and draws. */
export function populationCurves(
  problem: ChoiceProblem,
  sample: WeightedDraws,
  random: Random,
): PopulationCurve[] {
  const { price, coefficients, sdScales, classes } = problem;
  const willingness = coefficients.flatMap(({ name, component }, k) =>
    price === undefined || k === price || component
      ? []
      : {
          name: `Willingness to pay for ${name}`,
          varies: k < sdScales.length,
          valueAt: (effects: Float64Array) => effects[k],
        },
  );
  const quantities = [...readQuantities(problem), ...willingness].filter(
    ({ varies }) => varies || classes,
  );
  if (!quantities.length) return [];
  const simulate = simulator(problem, quantities, random);
  const parts = [...random.resample(sample.weights, POOLED)].flatMap((draw) => {
    const theta = thetaAt(problem, sample, draw);
    return theta
      ? Array.from(meanShares(problem, theta), (share, c) => ({
          share,
          values: simulate(theta, c),
        }))
      : [];
  });
  const weights = concatenate(parts.map(({ share, values }) => values[0].map(() => share)));
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  const weighting = {
    weights: weights.map((weight) => weight / total),
    blocks: new Int32Array(weights.length),
    blockCount: 1,
  };
  return quantities.flatMap(({ name }, q) => {
    const pooled = concatenate(parts.map(({ values }) => values[q]));
    if (pooled.some(Number.isNaN)) return [];
    const { quantile } = weightedDistribution(weighting, pooled);
    const points = CURVE.map((share) => ({ share, value: quantile(share) }));
    return { name, points: points.filter(({ value }) => Number.isFinite(value)) };
  });
}
