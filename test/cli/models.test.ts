import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { init } from '../../src/model-file/init/init.js';
import { check } from '../../src/workflows/inspect/check.js';
import { is2 } from '../support/command.js';
import { projectRoot } from '../support/shared.js';
import { lba, logLikelihoods, refusal, save, someTrials, toCsv } from '../likelihoods/support.js';

const example = (name) => join(projectRoot, 'examples', name);

test('check --json lists effects, priors and conventions, and warns on standard error', () => {
  const { stdout, stderr, status } = is2([
    'check',
    example('lba-null.yaml'),
    '--json',
    '--set',
    'parameters.b=~ observedResponse',
  ]);
  expect(status).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({
    effects: ['b[left]', 'b[right]', 'A', 'v[correct]', 'v[error]', 't0'],
    priors: { mu: { A: { mean: 0, sd: 1 } } },
    conventions: { density: 'exact', floor: 0 },
  });
  expect(stderr).toMatch(/warning: .*observedResponse/);
});

test("check stores its answer, and takes the options of a script's other steps", () => {
  const out = save('', 'json');
  const shared = ['--threads', '1', '--seed', '3', '--device', 'cpu'];
  const { stdout } = is2(['check', example('lba-null.yaml'), '--json', '--out', out, ...shared]);
  expect(JSON.parse(readFileSync(out, 'utf8'))).toEqual(JSON.parse(stdout));
});

test('sample stops at its time limit, and counts the draws that it has', () => {
  const out = save('');
  const options = ['--max-time', '0.001', '--threads', '1', '--json', '--out', out];
  const { stdout } = is2(['sample', example('lba-null.yaml'), ...options]);
  const { run, converged, warnings } = JSON.parse(stdout);
  expect([run.sampling, converged]).toEqual([4, false]);
  expect(warnings[0]).toMatch('--max-time');
  expect(readFileSync(out, 'utf8').trim().split('\n')).toHaveLength(1 + 4 * run.chains);
});

test('bad input ends with code 2 and one line', () => {
  const { stderr, status } = is2(['check', example('lba-null.yaml'), '--set', 'drif=normal']);
  expect([status, stderr.trim().split('\n')]).toEqual([
    2,
    [expect.stringContaining('Did you mean "drift"')],
  ]);
});

test('loglik --json gives null for a likelihood of zero', () => {
  const effects = save(
    'subject,b,A,v[correct],v[error],t0\np1,1.5,1,3,1,0.05\np1,0.5,1,3,1,0.05\n',
  );
  const out = save('', 'json');
  const options = ['--effects', effects, '--json', '--out', out];
  const { stdout } = is2(['loglik', example('lba-null.yaml'), ...options]);
  expect(JSON.parse(readFileSync(out, 'utf8'))).toEqual(JSON.parse(stdout));
  expect(JSON.parse(stdout)).toEqual([expect.any(Number), null]);
});

test.each([
  [{ subject: 'p3', A: 1 }, /no subject "p3"/],
  [{ subject: 'p2', a: 1 }, /no column "A"/],
  [{ subject: 'p2', A: -0.4 }, /row 2: A is -0.4.*natural scale/],
])('the effects %j are refused', async (row, message) => {
  const model = lba({ parameters: { b: 2, v: 2, t0: 0.1 } });
  expect(await refusal(() => logLikelihoods(model, [row]))).toMatch(message);
});

test.each([
  ['lba-threshold.yaml', 'trials'],
  ['bandit.yaml', 'bandit'],
])('simulate on %s writes the example data again', (model, data) => {
  const { stdout } = is2([
    'simulate',
    example(model),
    '--parameters',
    example(`${data}-truth.yaml`),
  ]);
  expect(stdout === readFileSync(example(`${data}.csv`), 'utf8')).toBe(true);
});

test('the examples of built-in response-time families load without a warning', async () => {
  const files = readdirSync(example('')).filter((name) => /^(lba|ddm|rdm|lnr).*yaml$/.test(name));
  expect(files.length).toBeGreaterThan(6);
  for (const name of files) expect((await check(example(name))).warnings).toEqual([]);
});

describe('init writes a model file that loads as it is', () => {
  async function drafted(rows, family) {
    const data = save(toCsv(rows));
    const { text, warnings } = await init(data, { family, directory: dirname(data) });
    expect(warnings.filter((text) => !text.includes('omissions'))).toEqual([]);
    return check(save(text, 'yaml'));
  }
  const trials = someTrials();

  test.each(['lba', 'ddm', 'rdm', 'lnr'])(
    'for %s, with odd names, milliseconds and a missed trial',
    async (family) => {
      const rows = trials.map((row, i) => ({
        'Participant ID': row.subject,
        'set: size': row.condition,
        'Stimulus, shown': row.stimulus,
        Resp: i === 3 ? '' : row.response,
        'RT (ms)': i === 3 ? 'NA' : row.rt * 1000,
      }));
      const { data, model } = await drafted(rows, family);
      expect(data).toMatchObject({ subjects: 4, trials: 160, dropped: 0 });
      expect(model).toMatchObject({
        family,
        rtUnit: 'ms',
        columns: { stimulus: 'Stimulus, shown' },
      });
    },
  );

  test('for data that record only accuracy', async () => {
    const rows = trials.map(({ subject, rt, response, stimulus }) => ({
      subject,
      rt,
      acc: response === stimulus,
    }));
    expect((await drafted(rows)).effects).toContain('v[true]');
  });

  const tasks = trials.map(({ subject, load, rt, condition, age }, task) => ({
    id: subject,
    age,
    task,
    load,
    rt,
    bus: condition > 1,
  }));

  test.each([
    [
      'long',
      ['time'],
      ({ id, age, task, load, rt, bus }) => [
        { id, age, task, alt: 'bus', chosen: bus, time: load },
        { id, age, task, alt: 'car', chosen: !bus, time: rt },
      ],
    ],
    [
      'wide',
      ['time'],
      ({ id, age, load, rt, bus }) => ({
        id,
        age,
        choice: bus ? 'bus' : 'car',
        'time.bus': load,
        'time.car': rt,
      }),
    ],
    [
      'binary',
      ['constant', 'load'],
      ({ id, age, load, bus }) => ({ id, age, choice: bus ? 'yes' : 'no', load }),
    ],
  ])('for choices in the %s layout', async (layout, effects, toRows) => {
    expect(await drafted(tasks.flatMap(toRows))).toMatchObject({
      effects,
      model: { layout },
      data: { trials: 160 },
    });
  });

  test('or else says which column it lacks', async () => {
    expect(await refusal(() => init(save('a,b\n1,2\n')))).toMatch(/"rt" or "chosen"/);
    expect(await refusal(() => init(save('a,rt\n1,2\n')))).toMatch(/subject column/);
  });
});
