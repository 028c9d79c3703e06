import { logAddExp, logNormalDensity } from '../../kernels/expression/functions.js';
import { gradient } from '../../kernels/expression/grad.js';
import { openDevice } from '../../kernels/open.js';
import { openRoutine } from '../../kernels/routine/open.js';
import { annealingRoutine } from '../../src/algorithms/annealing.js';
import { bordersOf } from '../../src/algorithms/borders.js';
import { anneal, plainBase } from '../../src/algorithms/walkers.js';
import { logEstimate } from '../../src/diagnostics/evidence.js';
import { emptyLedger } from '../../src/is2/ledger.js';
import { Random } from '../../src/numerics/random.js';
import { student } from '../../src/proposals/student.js';

test('between borders, each base anneals to the mass of its own mode', async () => {
  const modes = [
    { centre: -2.5, mass: 0.8 },
    { centre: 2.5, mass: 0.2 },
  ];
  const routine = annealingRoutine(1, (r, view, logDensity, slopes) => {
    const x = view.at();
    const [low, high] = modes.map(({ centre, mass }) =>
      logNormalDensity(x.sub(centre)).add(Math.log(mass)),
    );
    const value = logAddExp(low, high);
    r.set([logDensity, value], [slopes, gradient(value, [x])]);
  });
  const runner = await openRoutine(await openDevice('cpu'), routine);
  const context = { random: new Random(['borders']), ledger: emptyLedger() };
  const normals = modes.map(({ centre }) =>
    student(Float64Array.of(centre), Float64Array.of(1), Infinity),
  );
  const borders = bordersOf(normals, context.ledger);
  // With equal variances, the upper mode's part is logistic in 5 x.
  const grid = Array.from({ length: 2001 }, (_, i) => (i - 1000) / 100);
  const density = (x) =>
    modes.reduce((sum, { centre, mass }) => sum + mass * Math.exp(-((x - centre) ** 2) / 2), 0);
  const upper =
    grid.reduce((sum, x) => sum + density(x) / (1 + Math.exp(-5 * x)), 0) /
    100 /
    Math.sqrt(2 * Math.PI);

  for (const [k, part] of [1 - upper, upper].entries()) {
    const base = { ...plainBase(normals[k]), borders: borders[k] };
    const walkers = await anneal({ runner, tables: {}, operations: 0 }, base, 500, 400, context);
    const found = logEstimate(Float64Array.from(walkers, ({ logWeight }) => logWeight));
    expect(found.standardError).toBeLessThan(0.01);
    expect(Math.abs(found.logMarginalLikelihood - Math.log(part))).toBeLessThan(
      4 * found.standardError,
    );
  }
});
