/** Classes, nests and the other structures, each against its formula written out here. */
import { openDevice } from '../../../kernels/open.js';
import { loadModel } from '../../../src/model-file/load.js';
import { Random } from '../../../src/numerics/random.js';
import { numberedFiles } from '../../support/scratch.js';
import {
  choiceProbability,
  expectAgreement,
  longDesign,
  run,
  simulated,
  tasksBySubject,
} from './support.js';

const total = (values) => values.reduce((sum, value) => sum + value, 0);
const product = (values) => values.reduce((all, value) => all * value, 1);
const narrow = { beta: { x: { sd: 1 }, y: { sd: 1 } } };

async function choices(subjects, tasks, truth) {
  const data = longDesign(subjects, tasks, 3, ['x', 'y']);
  const made = await simulated({ family: 'mixed-logit', data, random: ['x'], fixed: ['y'] }, truth);
  return made.data.map((row) => ({
    ...row,
    x: +row.x,
    y: +row.y,
    alternative: +row.alternative,
    age: (row.subject % 3) - 1,
    survey: row.task % 2 ? 'a' : 'b',
  }));
}

/** The mean over the prior of a likelihood, with the error of its log. */
function priorMean(count, likelihood) {
  const random = new Random(['prior mean']);
  const values = Array.from({ length: count }, () => likelihood(random));
  const sum = total(values);
  return [
    Math.log(sum / count),
    Math.sqrt(total(values.map((value) => (value / sum) ** 2)) - 1 / count),
  ];
}

/** A nest's members compete at 1/λ times their utility. */
function nestedProbability(tasks, utility, members, lambda) {
  return product(
    tasks.map((rows) => {
      const inside = (row) => members.includes(row.alternative);
      const within = total(rows.filter(inside).map((row) => Math.exp(utility(row) / lambda)));
      const all =
        within ** lambda +
        total(rows.filter((row) => !inside(row)).map((row) => Math.exp(utility(row))));
      const chosen = rows.find((row) => Number(row.chosen));
      return inside(chosen)
        ? (Math.exp(utility(chosen) / lambda) * within ** (lambda - 1)) / all
        : Math.exp(utility(chosen)) / all;
    }),
  );
}

const halfCauchy = (random) => Math.tan((Math.PI * random.uniform()) / 2);
const linear = (x, y) => (row) => x * row.x + y * row.y;

describe('the evidence agrees with plain averaging over the prior, for', () => {
  /** Each draws θ, and gives a function for one subject's likelihood, in which it draws what varies. */
  const cases = {
    'a nest': [
      { fixed: ['x', 'y'], nests: { near: [1, 2] } },
      (random) => {
        const [utility, lambda] = [linear(...random.normals(2)), random.uniform()];
        // Where λ is near 0 this formula overflows, and the likelihood is all but that of λ = 0.02.
        return (tasks) => nestedProbability(tasks, utility, [1, 2], Math.max(lambda, 0.02));
      },
    ],
    'an error component': [
      { fixed: ['x', 'y'], errorComponents: { near: [1, 2] } },
      (random) => {
        const [utility, sd] = [linear(...random.normals(2)), halfCauchy(random)];
        return (tasks) => {
          const shared = Math.min(300, sd) * random.normal();
          return choiceProbability(tasks, (row) => utility(row) + (row.alternative < 3) * shared);
        };
      },
    ],
    'a scale for each survey, and a fixed value': [
      {
        fixed: ['x', 'y'],
        scale: '~ survey',
        values: { y: -1 },
        priors: { beta: { x: { sd: 1 } } },
      },
      (random) => {
        const [utility, scale] = [linear(random.normal(), -1), Math.exp(random.normal())];
        return (tasks) =>
          choiceProbability(tasks, (row) => utility(row) * (row.survey === 'b' ? scale : 1));
      },
    ],
    'a fixed value that a GMNL scales': [
      {
        family: 'gmnl',
        fixed: ['x', 'y'],
        values: { y: -1 },
        priors: { beta: { x: { sd: 1 } }, tau: { scale: 0.6 } },
      },
      (random) => {
        const [utility, tau] = [linear(random.normal(), -1), 0.6 * halfCauchy(random)];
        return (tasks) => {
          const scale = Math.exp(tau * random.normal() - tau ** 2 / 2);
          return choiceProbability(tasks, (row) => scale * utility(row));
        };
      },
    ],
    'a mean that depends on age': [
      { random: ['x'], fixed: ['y'], groups: { x: '~ numeric(age)' } },
      (random) => {
        const [[mean, slope, y], sd] = [random.normals(3), halfCauchy(random)];
        return (tasks) =>
          choiceProbability(
            tasks,
            linear(mean + slope * tasks[0][0].age + sd * random.normal(), y),
          );
      },
    ],
    ...Object.fromEntries(
      Object.entries({
        uniform: (mean, sd, random) => mean + sd * (2 * random.uniform() - 1),
        triangular: (mean, sd, random) => mean + sd * (random.uniform() - random.uniform()),
        censored: (mean, sd, random) => Math.max(0, mean + sd * random.normal()),
      }).map(([name, draw]) => [
        `a ${name} coefficient`,
        [
          { random: ['x'], fixed: ['y'], distributions: { x: name } },
          (random) => {
            const [[mean, y], sd] = [random.normals(2), halfCauchy(random)];
            return (tasks) => choiceProbability(tasks, linear(draw(mean, sd, random), y));
          },
        ],
      ]),
    ),
    'two classes that age decides between': [
      { fixed: ['x', 'y'], classes: 2, common: ['y'], membership: '~ numeric(age)' },
      (random) => {
        const [first, second, y, ...odds] = random.normals(7);
        return (tasks) => {
          const gap = odds[0] - odds[1] + (odds[2] - odds[3]) * tasks[0][0].age;
          const share = 1 / (1 + Math.exp(-gap));
          return (
            share * choiceProbability(tasks, linear(first, y)) +
            (1 - share) * choiceProbability(tasks, linear(second, y))
          );
        };
      },
    ],
    'two classes with a random coefficient': [
      { random: ['x'], fixed: ['y'], classes: 2 },
      (random) => {
        const classes = [0, 1].map(() => [...random.normals(2), halfCauchy(random)]);
        const share = random.uniform();
        return (tasks) => {
          const [mean, y, sd] = classes[Number(random.uniform() < share)];
          return choiceProbability(tasks, linear(mean + sd * random.normal(), y));
        };
      },
    ],
  };

  test.each(Object.keys(cases))('%s', async (name) => {
    const [keys, drawTheta] = cases[name];
    const data = await choices(3, 3, { 'beta.x': 1, 'sd.x': 1, 'beta.y': -1 });
    const subjects = tasksBySubject(data);
    const [value, error] = priorMean(40000, (random) => product(subjects.map(drawTheta(random))));
    expect(error).toBeLessThan(0.04);
    const result = await run(
      { family: 'mixed-logit', data, priors: narrow, ...keys },
      { targetSe: 0.03 },
    );
    expectAgreement(result, value, error);
  });
});

describe('the evidence of classes is the sum over all ways to assign the subjects', () => {
  const factorial = (n) => (n ? n * factorial(n - 1) : 1);

  /** Exact for one coefficient with the prior N(0, 2²), by quadrature for each set of subjects. */
  function exactEvidence(data, classes) {
    const grid = Array.from({ length: 801 }, (_, i) => (i - 400) / 40);
    const subjects = tasksBySubject(data).map((tasks) =>
      grid.map((x) => choiceProbability(tasks, (row) => x * row.x)),
    );
    const sets = Array.from({ length: 2 ** subjects.length }, (_, set) => {
      const members = subjects.filter((_, j) => set & (1 << j));
      const heights = grid.map(
        (x, i) => Math.exp(-(x ** 2) / 8) * product(members.map((own) => own[i])),
      );
      return (factorial(members.length) * total(heights)) / 40 / Math.sqrt(8 * Math.PI);
    });
    let filled = sets;
    for (let c = 1; c < classes; c++) {
      filled = sets.map((_, all) =>
        total(sets.map((own, set) => ((set & all) === set ? own * filled[all ^ set] : 0))),
      );
    }
    return Math.log(
      (filled.at(-1) * factorial(classes - 1)) / factorial(subjects.length + classes - 1),
    );
  }

  test.each([
    ['that overlap', 2, 0.5],
    ['that lie apart', 2, 3],
    ['of which the data hold only one', 4, 0.01],
  ])('for classes %s', async (_, classes, sd) => {
    const data = await choices(9, 15, { 'beta.x': 1, 'sd.x': sd, 'beta.y': 0 });
    const result = await run(
      { family: 'mixed-logit', data, fixed: ['x'], classes, priors: { beta: { x: { sd: 2 } } } },
      { targetSe: 0.02 },
    );
    expect(result.verdict).toBe('reliable');
    expectAgreement(result, exactEvidence(data, classes));
    expect(result.posterior['share.1'].mean).toBeGreaterThan(result.posterior['share.2'].mean);
  });
});

describe.each(['reference', 'cpu'])('nested probabilities on %s sum to 1', (device) => {
  const file = numberedFiles();
  test.each([
    ['with λ near 0', [0.3, -0.2, 0.1, 0], 1e-6, [1, 2, 3, 4]],
    ['with utilities near 1,000', [1000, 999, 1001, 998], 0.3, [1, 2, 3, 4]],
    ['with nothing available in the nest', [0.3, -0.2, 0.1, 0], 0.3, [3, 4]],
  ])('%s', async (_, utilities, lambda, open) => {
    // Each subject chooses another of the alternatives on offer. The last one is offered all.
    const data = [...open, 9].flatMap((subject) =>
      utilities.map((x, i) => ({
        subject,
        task: 1,
        alternative: i + 1,
        x,
        chosen: i + 1 === Math.min(subject, 4),
        available: subject === 9 || open.includes(i + 1),
      })),
    );
    const model = await loadModel({
      family: 'mixed-logit',
      data,
      columns: { available: 'available' },
      fixed: ['x'],
      nests: { near: [1, 2] },
    });
    const lines = [...open, 9].map((subject) => `${subject},1,${lambda}\n`);
    const effects = file(`subject,x,lambda.near\n${lines.join('')}`);
    const values = [...(await model.logLikelihoods(effects, await openDevice(device)))];
    expect(values.every(Number.isFinite)).toBe(true);
    expect(total(values.slice(0, -1).map(Math.exp))).toBeCloseTo(1, 4);
  });
});
