import { regress } from '../../src/algorithms/regression.js';
import { fromCholesky } from '../../src/numerics/linear.js';
import { Random } from '../../src/numerics/random.js';
import { drawStudent, logStudentDensity, student } from '../../src/proposals/student.js';

const rescues = { ridges: 0 };

/** The last coordinate has this variance, and the others have slopes of 2 and −1 on it. */
function ridge(mean, variance) {
  const slopes = [2, -1, 1];
  const covariance = slopes.flatMap((a, i) =>
    slopes.map((b, k) => a * b * variance + Number(i === k && i < 2)),
  );
  return student(Float64Array.from(mean), Float64Array.from(covariance), Infinity, rescues);
}

test.each([[undefined], [[2]]])(
  'with free coordinates %j, a moved and widened ridge is found',
  (free) => {
    const [old, wanted] = [ridge([0, 0, 0], 1), ridge([1, 0, 0.5], 2)];
    const random = new Random(['regression']);
    const observations = Array.from({ length: 2000 }, () => {
      const point = drawStudent(old, random);
      return { point, logDensity: logStudentDensity(wanted, point) };
    });
    const { normal } = regress(old, observations, rescues, free);
    const near = (values) => Array.from(values, (value) => expect.closeTo(value, 1));
    expect([...normal.mean]).toEqual(near(wanted.mean));
    expect([...fromCholesky(normal.lower, 3)]).toEqual(near(fromCholesky(wanted.lower, 3)));
  },
);
