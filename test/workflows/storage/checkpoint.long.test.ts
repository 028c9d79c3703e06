import { spawnSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Random } from '../../../src/numerics/random.js';
import { interrupt, is2, is2Json, main, substance } from '../../support/command.js';
import { scratch } from '../../support/scratch.js';
import { noisyMean, smallLba } from '../support/models.js';

const folder = scratch();
const noisy = noisyMean(join(folder, 'noisy'));
const run = (name, target = 0.004) => [
  ...['estimate', noisy, '--threads', 1, '--target-se', target],
  ...['--checkpoint', join(folder, name)],
];
const blockFiles = (name) =>
  readdirSync(join(folder, name))
    .filter((file) => file.startsWith('main.blocks'))
    .map((file) => join(folder, name, file));

let unbroken;
beforeAll(() => {
  unbroken = is2Json(run('unbroken'));
});

test('killed at 20 random moments and resumed, a run ends as the unbroken one', async () => {
  const random = new Random(['kills']);
  for (let kill = 0; kill < 20; kill++) {
    const cue = kill < 5 ? 'Adapting' : 'Sampling';
    const moment = { signal: 'SIGKILL', cue, delay: 600 * random.uniform() };
    const { killedBy, stderr } = await interrupt(run('killed'), moment);
    expect(killedBy).toBe('SIGKILL');
    expect(stderr).not.toMatch(/damaged|error/);
  }
  const resumed = is2Json(run('killed'));
  expect(resumed.run.resumedDraws).toBeGreaterThan(0);
  expect(resumed.run.resumedDraws).toBeLessThan(resumed.run.draws);
  expect(substance(resumed)).toEqual(substance(unbroken));
});

test.each([
  ['SIGTERM', 143, 1],
  ['SIGINT', 130, 2],
])('%s saves and exits with %i, on %i threads', async (signal, code, threads) => {
  const args = [...run(signal), '--threads', threads];
  const { status, stderr } = await interrupt(args, { signal, cue: 'Sampling', delay: 0 });
  expect(status).toBe(code);
  expect(stderr).toMatch('again to resume');
  const resumed = is2Json(run(signal));
  expect(resumed.run.resumedDraws).toBeGreaterThan(0);
  expect(substance(resumed)).toEqual(substance(unbroken));
});

test('a finished run is extended to a smaller target without redoing a block', () => {
  const rough = is2Json(run('extended', 0.01));
  const fine = is2Json(run('extended'));
  expect(fine.run.resumedDraws).toBe(rough.run.draws);
  expect(fine.run.draws).toBeGreaterThan(rough.run.draws);
  expect(fine.standardError).toBeLessThanOrEqual(0.004);
});

test('a file cut in half is reported before any sampling, and the other files still count', () => {
  is2Json(run('cut', 0.01));
  const whole = is2Json(run('cut'));
  const [first] = blockFiles('cut');
  truncateSync(first, statSync(first).size >> 1);
  const { status, stdout, stderr } = is2([...run('cut'), '--json']);
  const resumed = JSON.parse(stdout);
  expect(status).toBe(0);
  expect(stderr.split('Sampling')[0]).toMatch(`${first} is damaged`);
  expect(resumed.run.resumedDraws).toBeGreaterThan(0);
  expect(resumed.run.resumedDraws).toBeLessThan(resumed.run.draws);
  expect(substance(resumed)).toEqual(substance(whole));
});

test('a disk that fills up ends the run with a message, and spoils nothing', () => {
  const rough = is2Json(run('full', 0.01));
  // A limit on file size cuts a write short, just as a full disk does.
  const limited = ['-c', 'ulimit -f 2; exec "$@"', 'sh', process.execPath, main, ...run('full')];
  const { status, stderr } = spawnSync('sh', limited.map(String), { encoding: 'utf8' });
  expect(status).toBe(2);
  expect(stderr).toMatch(/Cannot write .*main\.blocks/);
  expect(readdirSync(join(folder, 'full')).filter((file) => !file.endsWith('.is2'))).toEqual([]);
  const resumed = is2([...run('full', 0.01), '--json']);
  expect(resumed.stderr).not.toMatch('damaged');
  expect(JSON.parse(resumed.stdout).run.resumedDraws).toBe(rough.run.draws);
});

describe('an LBA checkpoint', () => {
  const model = smallLba(join(folder, 'lba'));
  const args = ['--threads', 1, '--draws', 640, '--json', '--checkpoint', join(folder, 'lba-run')];
  let first;
  beforeAll(() => {
    first = JSON.parse(is2(['estimate', model, ...args]).stdout);
  });

  test('resumes after the model and its data have moved', () => {
    cpSync(join(folder, 'lba'), join(folder, 'moved'), { recursive: true });
    const again = JSON.parse(
      is2(['estimate', join(folder, 'moved', 'model.json'), ...args]).stdout,
    );
    expect(again.run.resumedDraws).toBe(first.run.draws);
    expect(substance({ ...again, model: {} })).toEqual(substance({ ...first, model: {} }));
  });

  test.each([
    ['a prior', ['--set', 'priors.mu.b={mean: 0, sd: 2}'], /priors\.mu\.b\.sd was 1 and is now 2/],
    ['the seed', ['--seed', 2], /--seed was 1 and is now 2/],
    ['one time', ['--data', join(folder, 'changed.csv')], /the data have changed/],
  ])('is refused after %s has changed, saying so', (_, change, message) => {
    const data = readFileSync(join(folder, 'lba', 'data.csv'), 'utf8');
    writeFileSync(join(folder, 'changed.csv'), data.replace(/[\d.]+\n$/, '0.999\n'));
    const { status, stderr } = is2(['estimate', model, ...args, ...change]);
    expect(status).toBe(2);
    expect(stderr).toMatch(message);
  });
});
