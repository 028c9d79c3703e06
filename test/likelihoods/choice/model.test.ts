import { openDevice } from '../../../kernels/open.js';
import { InputError } from '../../../src/errors.js';
import { loadModel } from '../../../src/model-file/load.js';
import { Random } from '../../../src/numerics/random.js';
import { numberedFiles } from '../../support/scratch.js';
import { longDesign, simulated } from './support.js';

const file = numberedFiles();

const TRIPS = `subject,task,alternative,chosen,time,cost,seat,income
ann,1,bus,1,30,2,hard,2
ann,1,car,0,20,5,soft,2
ann,1,rail,0,25,4,none,2
ann,2,bus,0,40,1,none,2
ann,2,car,1,15,6,soft,2
bob,1,bus,0,35,2,hard,3
bob,1,car,0,22,7,hard,3
bob,1,rail,1,18,3,soft,3
`;
const WIDE = `subject,chosen,t1,t2,t3,c1,c2,c3,s1,s2,s3,income,open
bob,rail,35,22,18,2,7,3,hard,hard,soft,3,yes
ann,car,40,15,NA,1,6,NA,none,soft,NA,2,no
ann,bus,30,20,25,2,5,4,hard,soft,none,2,yes
`;
const wide = (text = WIDE) => ({
  layout: 'wide',
  data: file(text),
  columns: { available: { rail: 'open' } },
  attributes: {
    time: { bus: 't1', car: 't2', rail: 't3' },
    cost: { bus: 'c1', car: 'c2', rail: 'c3' },
    seat: { bus: 's1', car: 's2', rail: 's3' },
  },
});
const trips = (keys = {}, text = TRIPS) =>
  loadModel({
    family: 'mixed-logit',
    data: file(text),
    random: ['time'],
    fixed: ['cost'],
    ...keys,
  });
const names = (list) => list.map(({ name }) => name);

async function logLikelihoods(model, effects, device = 'reference') {
  return model.logLikelihoods(file(effects), await openDevice(device));
}

describe.each(['reference', 'cpu', 'tfjs'])('log likelihoods on %s', (device) => {
  test('tasks of 2, 3 and 5 alternatives give −log 30, padded with unavailable rows or not', async () => {
    const rows = [2, 3, 5].flatMap((size, task) =>
      [1, 2, 3, 4, 5].map((alternative) => {
        const open = alternative <= size;
        return {
          subject: 1,
          task,
          alternative,
          chosen: alternative === 2,
          open,
          x: open ? alternative : 'NA',
        };
      }),
    );
    const keys = { family: 'mixed-logit', random: ['x'] };
    const plain = await loadModel({ ...keys, data: rows.filter(({ open }) => open) });
    const padded = await loadModel({ ...keys, data: rows, columns: { available: 'open' } });
    for (const model of [plain, padded]) {
      expect((await logLikelihoods(model, 'subject,x\n1,0\n', device))[0]).toBeCloseTo(
        -Math.log(30),
        5,
      );
    }
    expect(padded.data.fingerprint).toBe(plain.data.fingerprint);
  });

  test('utilities of 1000, 999 and 0 keep their precision', async () => {
    const data = [0, 1, 2].flatMap((subject) =>
      [1000, 999, 0].map((x, alternative) => ({
        subject,
        task: 1,
        alternative,
        x,
        chosen: alternative === subject,
      })),
    );
    const model = await loadModel({ family: 'mixed-logit', data, fixed: ['x'] });
    const values = await logLikelihoods(model, 'subject,x\n0,1\n1,1\n2,1\n', device);
    [-0.31326, -1.31326, -1000.31326].forEach((value, i) =>
      expect(values[i]).toBeCloseTo(value, 3),
    );
  });
});

test('a yes/no row is a choice against a utility of 0', async () => {
  const data = file('subject,x,chosen\na,2,yes\na,2,yes\na,-1,no\n');
  const model = await loadModel({
    family: 'gmnl',
    layout: 'binary',
    data,
    random: ['constant'],
    fixed: ['x'],
  });
  const logistic = (utility) => 1 / (1 + Math.exp(-utility));
  const [value] = await logLikelihoods(model, 'subject,constant,x\na,0.5,0.3\n');
  expect(value).toBeCloseTo(Math.log(logistic(1.1) ** 2 * logistic(-0.2)), 12);
});

test('constants, interactions, text columns and willingness to pay enter utility as documented', async () => {
  const model = await trips({
    random: ['time:alternative'],
    fixed: ['cost', 'cost:income', 'seat'],
    constants: { reference: 'car' },
    wtp: { price: 'cost' },
  });
  const effects =
    'time[bus],time[car],time[rail],cost,cost:income,seat[none],seat[soft],constant[bus],constant[rail]';
  expect(names(model.effects).join()).toBe(effects);
  const [value] = await logLikelihoods(
    model,
    `subject,${effects}\nbob,-0.1,-0.2,-0.3,-0.5,0.1,-2,1,0.4,0.7\n`,
  );
  const worth = [-3.5 + 0.6 + 0.4, -4.4 + 2.1, -5.4 + 0.9 + 1 + 0.7];
  const odds = [2, 7, 3].map((cost, i) => Math.exp(-0.5 * (cost - worth[i])));
  expect(value).toBeCloseTo(Math.log(odds[2] / (odds[0] + odds[1] + odds[2])), 12);
});

test('wide files, shuffled rows, other task numbers and other codes give the same problem', async () => {
  const keys = { fixed: ['cost:income', 'seat'], constants: { reference: 'bus' } };
  const [header, ...lines] = TRIPS.trim().split('\n');
  const recoded = lines.reverse().map((line) => {
    const [subject, task, alternative, chosen, ...rest] = line.split(',');
    return [
      subject,
      70 - 7 * Number(task),
      alternative,
      chosen === '1' ? 'TRUE' : 'FALSE',
      ...rest,
    ].join();
  });
  const plain = await trips(keys);
  for (const other of [
    await trips(keys, [header, ...recoded].join('\n')),
    await trips({ ...keys, ...wide() }),
  ]) {
    expect(other.problem).toEqual(plain.problem);
    expect(other.data).toEqual(plain.data);
  }
});

test('the fingerprint follows the choices and not the model', async () => {
  const { fingerprint } = (await trips()).data;
  expect((await trips({ family: 'gmnl', fixed: ['seat'] })).data.fingerprint).toBe(fingerprint);
  const other = TRIPS.replace('2,bus,0', '2,bus,1').replace('2,car,1', '2,car,0');
  expect((await trips({}, other)).data.fingerprint).not.toBe(fingerprint);
});

test.each([
  [{ family: 'gmnl' }, 'beta.time beta.cost sd.time tau gamma'],
  [{ family: 'gmnl', gamma: 1 }, 'beta.time beta.cost sd.time tau'],
  [{ family: 'gmnl', tau: 0 }, 'beta.time beta.cost sd.time'],
  [{ family: 'gmnl', random: [] }, 'beta.cost tau'],
  [{ family: 'gmnl', wtp: { price: 'cost' } }, 'beta.time beta.cost sd.time tau'],
  [
    { random: ['time', 'cost'], fixed: [], correlated: true },
    'beta.time beta.cost sd.time sd.cost cor.time.cost',
  ],
  [
    {
      family: 'gmnl',
      random: ['constant[bus]'],
      constants: { reference: 'car' },
      priors: { beta: { constant: { sd: 2 } } },
    },
    'beta.constant[bus] beta.cost beta.constant[rail] sd.constant[bus] tau gamma',
  ],
])(
  '%j has the right parameters, and its resolved model loads as it is',
  async (keys, parameters) => {
    const model = await trips(keys);
    expect(names(model.parameters).join(' ')).toBe(parameters);
    const again = await loadModel(JSON.parse(JSON.stringify(model.resolved)));
    expect(again.problem).toEqual(model.problem);
    expect(again.digest).toBe(model.digest);
  },
);

test.each([
  [{}, TRIPS.replace('2,car,1', '2,car,0'), /subject "ann", task "2" has no chosen/],
  [{}, TRIPS.replace('2,bus,0', '2,bus,1'), /subject "ann", task "2" has 2 choices/],
  [{}, TRIPS.replace('2,bus', '1,bus'), /subject "ann", task "1" has alternative "bus" twice/],
  [
    { columns: { available: 'open' }, fixed: [] },
    'subject,task,alternative,chosen,time,open\na,4,x,1,1,0\na,4,y,0,2,1\n',
    /subject "a", task "4" chose "x", which is not available/,
  ],
  [
    wide(WIDE.replace('ann,car', 'ann,rail')),
    '',
    /row 3: subject "ann" chose "rail", which is not available/,
  ],
  [wide(WIDE.replace('ann,car', 'ann,cab')), '', /row 3.*Did you mean "car"/],
  [{}, TRIPS.replace('task', 'set'), /layout/],
  [{}, TRIPS.replace('alternative', 'mode'), /layout/],
  [{}, TRIPS.replace(',35,', ',NA,'), /row 7: time is missing/],
  [{ random: ['tiem'] }, TRIPS, /Did you mean "time"/],
  [{ corelated: true }, TRIPS, /Did you mean "correlated"/],
  [{ constants: { reference: 'rial' } }, TRIPS, /Did you mean "rail"/],
  [{ distributions: { cots: 'lognormal' } }, TRIPS, /Did you mean "cost"/],
  [{ fixed: ['time'] }, TRIPS, /time is listed twice/],
  [{ fixed: ['chosen'] }, TRIPS, /holds the choices/],
  [{ random: [], fixed: [] }, TRIPS, /no coefficients/],
  [{ tau: 0.5 }, TRIPS, /tau needs family: gmnl/],
  [{ priors: { beta: { time: { sd: Infinity } } } }, TRIPS, /priors.beta.time.sd/],
  [{ correlated: true, priors: { covariance: { df: 0 } } }, TRIPS, /priors.covariance.df/],
])('bad input is refused with its cause: %#', async (keys, text, message) => {
  const error = await trips(keys, text).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
});

test('collinear, constant and very large attributes are named in warnings', async () => {
  const data = longDesign(3, 5, 3, ['x', 'y', 'z']).map((row) => ({
    ...row,
    double: 2 * row.x,
    age: 20 + row.subject,
    price: 50000 + 9000 * row.z,
  }));
  const keys = {
    family: 'mixed-logit',
    data,
    random: ['x'],
    fixed: ['y', 'double', 'age', 'price'],
  };
  expect((await loadModel(keys)).warnings).toEqual([
    expect.stringMatching(/^x, double are collinear/),
    expect.stringMatching(/^age is constant within every task/),
    expect.stringMatching(/^price .* default prior is very wide/),
  ]);
  const priors = { beta: { price: { sd: 1e-4 } } };
  expect((await loadModel({ ...keys, fixed: ['y', 'price'], priors })).warnings).toEqual([]);
});

test('simulated coefficients have the moments of a GMNL', async () => {
  const subjects = 4000;
  const data = longDesign(subjects, 1, 2, ['x', 'y']);
  const model = await loadModel({ family: 'gmnl', data, random: ['x'], fixed: ['y'] });
  const parameters = { 'beta.x': 2, 'beta.y': -1, 'sd.x': 1.5, tau: 0.5, gamma: 0.3 };
  const { effects } = model.simulate({ parameters, random: new Random([1]) });
  // The fixed coefficient gives λ, which leaves two standard normals.
  const standard = effects.rows.map(([, x, y]) => [
    (x + 2 * y) / (0.3 - 0.7 * y) / 1.5,
    (Math.log(-y) + 0.125) / 0.5,
  ]);
  const mean = (f) => standard.reduce((sum, pair) => sum + f(pair), 0) / subjects;
  for (const centred of [
    ([a]) => a,
    ([, b]) => b,
    ([a, b]) => a * b,
    ([a]) => (a * a - 1) / Math.SQRT2,
    ([, b]) => (b * b - 1) / Math.SQRT2,
  ]) {
    expect(Math.abs(mean(centred))).toBeLessThan(4 / Math.sqrt(subjects));
  }
});

test('simulated and predicted shares follow the logit, and wide files read back', async () => {
  const tasks = 3000;
  const keys = {
    family: 'mixed-logit',
    data: longDesign(1, tasks, 3, []),
    constants: { reference: 1 },
  };
  const model = await loadModel(
    await simulated(keys, { 'beta.constant[2]': Math.log(2), 'beta.constant[3]': Math.log(5) }),
  );
  const draws = Array(50).fill(Float64Array.of(Math.log(2), Math.log(5)));
  const shares = model.predict(draws, new Random([2]));
  [1 / 8, 2 / 8, 5 / 8].forEach((share, i) => {
    const error = Math.sqrt((share * (1 - share)) / tasks);
    expect(Math.abs(shares[i].observed - share)).toBeLessThan(4 * error);
    expect(Math.abs(shares[i].predicted.mean - share)).toBeLessThan((4 * error) / Math.sqrt(50));
  });
  const again = await simulated({ family: 'gmnl', ...wide(), random: ['time'] }, undefined);
  expect((await loadModel(again)).data.trials).toBe(3);
});
