/** Binary logits with one or two coefficients, whose evidence is found by the trapezoid rule. */
const { logSumExp } = require('../../dist/src/numerics/log-sum.js');
const { Random } = require('../../dist/src/numerics/random.js');
const { logNormalDensity } = require('../../dist/src/numerics/special.js');

const PRIOR_SD = 2;
const logLogistic = (u) => Math.min(u, 0) - Math.log1p(Math.exp(-Math.abs(u)));
const grid = (from, to, step) =>
  Array.from({ length: Math.round((to - from) / step) + 1 }, (_, i) => from + i * step);

/** For each subject, tasks in which the second alternative has x and z more than the first. */
function choices(subjects, tasks, taste) {
  const random = new Random(['logit', subjects, tasks]);
  return Array.from({ length: subjects }, () => {
    const beta = taste(random);
    return Array.from({ length: tasks }, () => {
      const [x, z] = random.normals(2);
      return { x, z, second: random.uniform() < Math.exp(logLogistic(beta * x)) };
    });
  });
}

const logLikelihood = (tasks, beta, gamma = 0) =>
  tasks.reduce(
    (sum, { x, z, second }) => sum + logLogistic((second ? 1 : -1) * (beta * x + gamma * z)),
    0,
  );

function modelOf(subjects, keys) {
  const data = subjects.flatMap((tasks, subject) =>
    tasks.flatMap(({ x, z, second }, task) => [
      { subject, task, alternative: 'a', chosen: +!second, x: 0, z: 0 },
      { subject, task, alternative: 'b', chosen: +second, x, z },
    ]),
  );
  const names = [...(keys.fixed ?? []), ...(keys.random ?? [])];
  const beta = Object.fromEntries(names.map((name) => [name, { mean: 0, sd: PRIOR_SD }]));
  return { family: 'mixed-logit', data, ...keys, priors: { beta } };
}

/** Each point of a coefficient's prior with the log of its mass. */
const priorPoints = (step) =>
  grid(-6 * PRIOR_SD, 6 * PRIOR_SD, step).map((beta) => [
    beta,
    Math.log(step) + logNormalDensity(beta, 0, PRIOR_SD),
  ]);

function fixed(subjects, names) {
  const tasks = subjects.flat();
  const second = names.length > 1 ? priorPoints(0.1) : [[0, 0]];
  const terms = () =>
    priorPoints(names.length > 1 ? 0.1 : 0.02).flatMap(([beta, mass]) =>
      second.map(([gamma, more]) => mass + more + logLikelihood(tasks, beta, gamma)),
    );
  return { model: modelOf(subjects, { fixed: names }), truth: () => logSumExp(terms()) };
}

/**
 * One random coefficient with a half-Cauchy σ. A subject's likelihood is tabulated over the normal
 * taste, and is constant beyond the table's ends.
 */
function mixed(subjects, distribution) {
  const [end, step] = [40, 0.01];
  const toCoefficient = distribution === 'lognormal' ? Math.exp : Number;
  function truth() {
    const tables = subjects.map((tasks) =>
      grid(-end, end, step).map((taste) => Math.exp(logLikelihood(tasks, toCoefficient(taste)))),
    );
    const terms = grid(-9, 7, 0.2).flatMap((logSd) => {
      const sd = Math.exp(logSd);
      const logMass = Math.log((0.2 * 2 * sd) / (Math.PI * (1 + sd * sd)));
      const dz = Math.max(0.004, Math.min(0.25, 0.2 / sd));
      const nodes = grid(-6, 6, dz).map((z) => [sd * z, dz * Math.exp(logNormalDensity(z, 0, 1))]);
      return priorPoints(0.15).map(([mu, mass]) =>
        tables.reduce((total, table) => {
          let sum = 0;
          for (const [offset, weight] of nodes) {
            const at = Math.min(Math.max((mu + offset + end) / step, 0), table.length - 1.001);
            sum += weight * (table[at | 0] + (at % 1) * (table[(at | 0) + 1] - table[at | 0]));
          }
          return total + Math.log(sum);
        }, mass + logMass),
      );
    });
    return logSumExp(terms);
  }
  return { model: modelOf(subjects, { random: ['x'], distributions: { x: distribution } }), truth };
}

const easy = {
  'logit-1': fixed(
    choices(20, 10, () => 1),
    ['x'],
  ),
  'logit-2': fixed(
    choices(10, 8, () => -1),
    ['x', 'z'],
  ),
  'mixed-logit': mixed(
    choices(20, 12, (random) => 1 + 1.2 * random.normal()),
    'normal',
  ),
};

const hard = {
  'logit-separated': fixed(
    choices(4, 5, () => 1000),
    ['x'],
  ),
  'mixed-logit-alike': mixed(
    choices(15, 8, () => 1),
    'normal',
  ),
  'mixed-logit-few-tasks': mixed(
    choices(16, 2, (random) => 1 + random.normal()),
    'normal',
  ),
  'mixed-logit-lognormal': mixed(
    choices(16, 6, (random) => Math.exp(1.5 * random.normal())),
    'lognormal',
  ),
};

module.exports = { easy, hard };
