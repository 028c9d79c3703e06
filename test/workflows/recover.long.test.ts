import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { is2, is2Json } from '../support/command.js';
import { namedFiles } from '../support/scratch.js';

const file = namedFiles();
const rows = Array.from({ length: 40 }, (_, task) =>
  [0, 1].map((side) => [
    task % 4,
    task,
    side,
    +(side === task % 2),
    side * ((task % 5) - 2),
    side * ((task % 3) - 1),
  ]),
);
file('tasks.csv', ['subject,task,alternative,chosen,x,z', ...rows.flat()].join('\n'));
const logit = (name) =>
  file(
    `${name}.json`,
    JSON.stringify({
      family: 'mixed-logit',
      data: 'tasks.csv',
      fixed: [name],
      priors: { beta: { [name]: { mean: 0, sd: 1 } } },
    }),
  );
const models = [logit('x'), logit('z')];
const study = (sets) => ['recover', ...models, '--sets', sets, '--threads', 1];

test('two logits are calibrated, and shards, a resumed run and one process agree', () => {
  const whole = is2Json([...study(12), '--out', file('whole.json')]);
  const { mean, expected, standardError } = whole.calibration;
  expect(whole).toMatchObject({ kind: 'recovery', failed: [], verdict: 'reliable' });
  expect(expected).toBe(0.5);
  expect(Math.abs(mean - expected)).toBeLessThan(4 * standardError);
  expect(whole.confusion[0][0] + whole.confusion[1][1]).toBeGreaterThan(1);
  const ranks = whole.parameters.flatMap(({ ranks }) => ranks);
  expect(ranks).toHaveLength(24);
  expect(Math.abs(ranks.reduce((a, b) => a + b) / 24 - 0.5)).toBeLessThan(4 / Math.sqrt(12 * 24));

  const folder = file('parts');
  is2Json([...study(2), '--checkpoint', folder, '--shards', 2, '--shard', 1]);
  const [damaged, ...kept] = readdirSync(folder).map((name) => join(folder, name));
  const written = () => kept.map((path) => statSync(path).mtimeMs);
  const before = written();
  writeFileSync(damaged, 'cut short');
  expect(is2Json([...study(2), '--checkpoint', folder]).sets).toEqual(whole.sets.slice(0, 4));
  expect(kept).toHaveLength(3);
  expect(written()).toEqual(before);

  expect(is2(['report', file('whole.json'), '--out', file('page.html')]).status).toBe(0);
  expect(readFileSync(file('page.html'), 'utf8')).toContain('aria-label="ranks of x"');
});

test('given parameters make the data, and leave no calibration', () => {
  const truths = [file('x.yaml', 'beta.x: 2'), file('z.yaml', 'beta.z: -2')];
  const { calibration, confusion, parameters } = is2Json([...study(2), '--parameters', ...truths]);
  expect(calibration).toBeNull();
  expect(confusion.flat()).toEqual([1, 0, 0, 1]);
  expect(parameters.map(({ truths }) => truths[0])).toEqual([2, -2]);
});

test('a job array repeats the study for each shard', () => {
  const { script } = is2Json([...study(8), '--out', file('array.json'), '--slurm']);
  const task = readFileSync(script.replace('submit.sh', 'work.sbatch'), 'utf8');
  expect(task).toMatch(/array=0-3[^]*recover .*x\.json .*z\.json '--sets=8'.*--shard /);
});

test.each([
  [[models[0], models[0], '--sets', 2], 'are one model'],
  [[...models, '--sets', 2, '--parameters', models[0]], 'one result for each of the 2 models'],
  [[...models, '--sets', 2, '--shards', 5, '--shard', 0, '--out', file('o.json')], '4 data sets'],
])('a faulty study is refused (%#)', (args, message) => {
  expect(is2(['recover', ...args])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(message),
  });
});
