import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { shellWord } from '../../src/workflows/slurm.js';
import { noisyMean, noisyMeanEvidence, smallLba } from '../workflows/support/models.js';
import { is2, is2Json, main, substance, withEnv } from '../support/command.js';
import { findProgram, testIf } from '../support/programs.js';
import { scratch } from '../support/scratch.js';
import { projectRoot } from '../support/shared.js';

const folder = scratch();
const noisy = noisyMean(join(folder, 'noisy'));
const lba = smallLba(join(folder, 'lba'));
const one = ['--threads', 1];
const testOnLinux = (possible) => testIf(possible && process.platform === 'linux');

test('seeds 0, 0, 1, 1 agree in pairs to the last digit, and with the known evidence', () => {
  const results = [0, 0, 1, 1].map((seed) => is2Json(['estimate', noisy, '--seed', seed, ...one]));
  const [a, b, c, d] = results.map(substance);
  expect([b, d]).toEqual([a, c]);
  expect(a.logMarginalLikelihood).not.toBe(c.logMarginalLikelihood);
  expect(Math.abs(a.logMarginalLikelihood - noisyMeanEvidence)).toBeLessThan(4 * a.standardError);
});

describe('an LBA', () => {
  const path = (name) => join(folder, name);
  const quick = ['--target-se', 0.1];
  let result;
  beforeAll(() => {
    const files = ['--out', path('new/a.json'), '--draws-out', path('draws.csv'), '--resample', 70];
    result = is2Json(['estimate', lba, ...quick, ...one, ...files]);
  });

  test('has the same result on three threads as on one', () => {
    const threaded = is2Json(['estimate', lba, ...quick, '--threads', 3]);
    expect(threaded.run.threads).toBe(3);
    expect(substance(threaded)).toEqual(substance(result));
  });

  test('is stored with its draws, which --json leaves out', () => {
    const { draws, ...stored } = JSON.parse(readFileSync(path('new/a.json'), 'utf8'));
    expect(stored).toEqual(result);
    expect(draws.parameters).toEqual(Object.keys(result.posterior));
  });

  test("writes resampled draws with each subject's effects", () => {
    const [header, ...rows] = readFileSync(path('draws.csv'), 'utf8')
      .trim()
      .split(/\r?\n/)
      .map((line) => line.split(','));
    expect(rows).toHaveLength(70);
    const effect = result.effects.find((row) => row.subject === '3' && row.effect === 'b');
    for (const [name, { mean, sd }] of [
      ['mu.b', result.posterior['mu.b']],
      ['alpha.3.b', effect],
    ]) {
      const average = rows.reduce((sum, row) => sum + Number(row[header.indexOf(name)]), 0) / 70;
      expect(Math.abs(average - mean)).toBeLessThan(4 * sd * Math.sqrt(2 / 70));
    }
  });

  test('is compared with another model on data that gained a column, but not on other data', () => {
    const data = readFileSync(join(folder, 'lba', 'data.csv'), 'utf8');
    writeFileSync(path('wider.csv'), data.replaceAll('\n', ',x\n'));
    const changes = [
      '--set',
      'name=worse',
      '--set',
      'parameters.b=1.6',
      '--data',
      path('wider.csv'),
    ];
    const worse = is2Json(['estimate', lba, ...quick, ...one, ...changes, '--out', path('b.json')]);
    const files = [path('b.json'), path('new/a.json')];
    const [best, second] = is2Json(['compare', ...files]).models;
    expect(best).toMatchObject({ name: 'model', logBayesFactor: 0 });
    expect(second.logBayesFactor).toBe(worse.logMarginalLikelihood - result.logMarginalLikelihood);
    expect(second.logBayesFactorStandardError).toBe(
      Math.hypot(worse.standardError, result.standardError),
    );
    expect(is2(['compare', ...files]).stdout).toMatch('The Bayes factor of model over worse is');

    is2Json(['estimate', noisy, ...one, '--out', path('c.json')]);
    const { status, stderr } = is2(['compare', ...files, path('c.json')]);
    expect([status, stderr]).toEqual([2, expect.stringMatching('different data')]);
  });
});

test('an unreliable result is printed and stored, with exit code 4', () => {
  const out = join(folder, 'few.json');
  const { status, stdout, stderr } = is2(['estimate', noisy, '--draws', 20, '--out', out, ...one]);
  expect([status, existsSync(out)]).toEqual([4, true]);
  expect(stdout).toMatch(/Verdict +unreliable/);
  expect(stderr).toMatch('warning: The effective sample size');
});

test.each([1, 2])("on %i threads, a model's logging and faults go to standard error", (threads) => {
  const args = ['estimate', noisy, '--threads', threads];
  expect(is2Json(args, withEnv({ CHATTER: '1' })).verdict).toBe('reliable');
  const { status, stderr } = is2(args, withEnv({ BROKEN: '1' }));
  expect([status, stderr]).toEqual([
    2,
    expect.stringMatching(/logLikelihood failed.*out of order\n$/),
  ]);
});

test.each([
  [['estimat'], 'Did you mean estimate'],
  [['estimate', 'absent.yaml'], 'absent.yaml'],
  [['estimate', noisy, '--seed', '1.5'], '--seed'],
  [['estimate', noisy, '--target-se', '0'], '--target-se'],
  [['estimate', noisy, '--draws', '100', '--target-se', '1'], 'cannot be used with'],
  [['estimate', noisy, '--out', folder], 'it is a folder'],
  [['compare', noisy], 'is not a result'],
  [['merge', folder], 'holds no plan'],
  [['plan', noisy, '--out', folder, '--shards', '2', '--gpus', '1'], 'only with --slurm'],
])('bad usage %# exits with 2 and its cause, and no stack trace', (args, cause) => {
  const { status, stdout, stderr } = is2(args);
  expect([status, stdout]).toEqual([2, '']);
  expect(stderr).toMatch(cause);
  expect(stderr).not.toMatch(/^\s+at /m);
});

testOnLinux(!existsSync('/dev/nvidiactl') && !existsSync('/dev/dxg'))(
  'cuda with no GPU exits with 3',
  () => {
    const { status, stderr } = is2(
      ['estimate', lba, '--device', 'cuda'],
      withEnv({ IS2_HOME: folder }),
    );
    expect([status, stderr]).toEqual([3, expect.stringMatching(/GPU|NVIDIA|is2 setup/)]);
  },
);

testOnLinux(findProgram('taskset'))('a process pinned to one core takes one thread', () => {
  const [core] = /(?<=Cpus_allowed_list:\s+)\d+/.exec(readFileSync('/proc/self/status', 'utf8'));
  const { stdout } = spawnSync('taskset', [
    '-c',
    core,
    process.execPath,
    main,
    'estimate',
    noisy,
    '--json',
  ]);
  expect(JSON.parse(stdout).run.threads).toBe(1);
});

testOnLinux(findProgram('script'))(
  'a terminal gets a progress bar, and a pipe gets plain lines',
  () => {
    const args = ['estimate', noisy, '--threads', '1'];
    const command = [process.execPath, main, ...args].map(shellWord).join(' ');
    const terminal = spawnSync(
      'script',
      ['-qec', command, '/dev/null'],
      withEnv({ TERM: 'xterm' }),
    );
    expect(String(terminal.stdout)).toMatch(/[░█]{24}[^]*Log marginal likelihood/);
    expect(is2(args).stderr).toMatch(/^(\[[\d.]+ s\] [ -~±]+\n)+$/);
  },
);

test('threads are used again by later estimates, memory levels off, and the process ends', () => {
  const script = `
    const { estimate } = require(${JSON.stringify(projectRoot)});
    let started = 0;
    process.on('worker', () => started++);
    (async () => {
      const sizes = [];
      for (let seed = 0; seed < 12; seed++) {
        await estimate(process.argv[1], { seed, threads: 2, draws: 20000 });
        sizes.push(process.memoryUsage.rss() / 2 ** 20);
      }
      console.log(JSON.stringify({ started, growth: sizes[11] - sizes[5] }));
    })();`;
  const { stdout } = spawnSync(process.execPath, ['-e', script, noisy], { timeout: 120_000 });
  const { started, growth } = JSON.parse(stdout);
  expect(started).toBeLessThan(6);
  expect(growth).toBeLessThan(60);
});

test("the library's estimate stores its result in out, and refuses a bad path first", async () => {
  const { estimate, readResult } = await import('../../src/index.js');
  const out = join(folder, 'made', 'logit.json');
  const model = join(projectRoot, 'examples', 'travel-logit.yaml');
  const result = await estimate(model, { out, draws: 64, threads: 1 });
  expect(readResult(out).logMarginalLikelihood).toBe(result.logMarginalLikelihood);
  await expect(estimate('absent.yaml', { out: folder })).rejects.toThrow(/is a folder/);
});
