/**
 * Steps that bring a normal to a log density which is a sum over many subjects, from its values alone.
 * They work in the normal's own standard deviations.
 */
import { eigen, fromEigen } from '../numerics/eigen.js';
import {
  dot,
  moments,
  multiply,
  multiplyLower,
  type Rescues,
  sandwich,
} from '../numerics/linear.js';
import { student, type Student } from '../proposals/student.js';

/** For each point, the log prior and then the subjects' terms. */
export type Summands = (points: Float64Array[]) => Promise<Float64Array[]>;

export interface Step {
  normal: Student;
  /** The squared distance to where the mode seemed to be, in standard deviations. */
  distance: number;
  /** At the normal's mean. */
  logDensity: number;
}

/** Multiples of a step, of which the best is taken. */
const LENGTHS = [0, 0.25, 0.5, 0.75, 1, 1.4, 2, 2.8];
/** No variance grows or shrinks more than this many times in a step, for want of a curvature. */
const MOST_CHANGE = 9;

const total = (terms: Float64Array): number => terms.reduce((sum, term) => sum + term, 0);
const finite = (value: number, otherwise: number): number =>
  Number.isFinite(value) ? value : otherwise;
const times = (z: Float64Array, factor: number): Float64Array => z.map((value) => value * factor);
const pointAt = ({ mean, lower }: Student, z: Float64Array): Float64Array =>
  multiplyLower(lower, z.slice()).map((value, d) => value + mean[d]);
const axesOf = ({ mean }: Student): Float64Array[] =>
  Array.from(mean, (_, d) => new Float64Array(mean.length).with(d, 1));

/** The terms at the mean; and for each direction, their change along it and their bend. */
async function probe(
  summands: Summands,
  normal: Student,
  directions: Float64Array[],
): Promise<{ slope: Float64Array; bend: Float64Array }[]> {
  const points = directions.flatMap((z) => [pointAt(normal, z), pointAt(normal, times(z, -1))]);
  const [centre, ...around] = await summands([normal.mean, ...points]);
  return directions.map((_, i) => ({
    slope: centre.map((_, j) => finite((around[2 * i][j] - around[2 * i + 1][j]) / 2, 0)),
    bend: centre.map((value, j) => 2 * value - around[2 * i][j] - around[2 * i + 1][j]),
  }));
}

/** Newton's step with a line search. It goes no further than `reach`, squared. */
async function advance(
  summands: Summands,
  normal: Student,
  gradient: Float64Array,
  curvature: Float64Array,
  reach: number,
  rescues: Rescues,
): Promise<Step> {
  const size = gradient.length;
  const { values, vectors } = eigen(curvature, size);
  const metric = fromEigen(
    vectors,
    values.map((value) => 1 / Math.max(Math.abs(value), 1 / MOST_CHANGE)),
  );
  const direction = multiply(metric, gradient);
  const distance = dot(direction, gradient);
  const ends = LENGTHS.map((length) =>
    pointAt(normal, times(direction, length * Math.min(1, Math.sqrt(reach / distance)))),
  );
  const heights = (await summands(ends)).map((terms) => finite(total(terms), -Infinity));
  const best = heights.indexOf(Math.max(...heights));
  return {
    normal: student(ends[best], sandwich(normal.lower, metric, size), Infinity, rescues),
    distance,
    logDensity: heights[best],
  };
}

/**
 * The outer product of the subjects' scores stands for the curvature (Berndt and others, 1974). That takes
 * two values for each coordinate, but is only rough where the model is wrong. The terms must be smooth.
 */
export async function scoringStep(
  summands: Summands,
  normal: Student,
  rescues: Rescues,
): Promise<Step> {
  const size = normal.mean.length;
  const along = await probe(summands, normal, axesOf(normal));
  const subjects = along[0].slope.length - 1;
  const scores = new Float64Array(subjects * size).map(
    (_, at) => along[at % size].slope[1 + Math.floor(at / size)],
  );
  const scatter = moments(scores, size).covariance.map((entry) => entry * subjects);
  // Few subjects cannot show every direction, so the bends along the axes have a say too.
  const trust = subjects / (subjects + size);
  const curvature = scatter.map((entry) => trust * entry);
  along.forEach(({ bend }, d) => {
    const own = Math.max(0, finite(total(bend) - bend[0], MOST_CHANGE));
    const lack = Math.max(0, own / 2 - scatter[d * size + d]);
    curvature[d * size + d] += (1 - trust) * own + lack + Math.max(0, finite(bend[0], MOST_CHANGE));
  });
  // A subject's term is trusted to about its own standard deviation.
  return advance(
    summands,
    normal,
    Float64Array.from(along, ({ slope }) => total(slope)),
    curvature,
    subjects / 2,
    rescues,
  );
}
