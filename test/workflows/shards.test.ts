import {
  appendFileSync,
  copyFileSync,
  cpSync,
  existsSync,
  readFileSync,
  rmSync,
  truncateSync,
} from 'node:fs';
import { join } from 'node:path';
import { is2, is2Json, substance } from '../support/command.js';
import { scratch } from '../support/scratch.js';
import { noisyMean, noisyMeanEvidence, smallLba } from './support/models.js';

const folder = scratch();
const one = ['--threads', 1];
const read = (file) => JSON.parse(readFileSync(file, 'utf8'));

function planAndWork(model, name, shards, args) {
  const out = join(folder, name);
  is2Json(['plan', model, '--out', out, '--shards', shards, ...one, ...args]);
  for (let shard = shards - 1; shard >= 0; shard--)
    is2Json(['work', out, '--shard', shard, ...one]);
  return out;
}

test('merged shards of an LBA equal one process, and need neither model file nor data', () => {
  const model = smallLba(join(folder, 'lba'));
  const args = ['--draws', 3200, '--seed', 5];
  const out = planAndWork(model, 'lba-plan', 2, args);
  is2(['estimate', model, ...args, ...one, '--out', join(folder, 'single.json')]);
  is2(['merge', out, ...one, '--out', join(folder, 'merged.json')]);
  const single = read(join(folder, 'single.json'));
  expect(single.fit.length).toBeGreaterThan(0);
  expect(substance(read(join(folder, 'merged.json')))).toEqual(substance(single));

  rmSync(join(folder, 'lba'), { recursive: true });
  rmSync(join(out, 'shard-1.is2'));
  is2Json(['work', out, '--shard', 1, '--device', 'reference', ...one]);
  const { stdout, stderr } = is2(['merge', out, '--json', ...one]);
  const mixed = JSON.parse(stdout);
  expect(stderr).toMatch('no posterior predictions');
  expect(mixed.run.details.shardDevices).toMatch(/^cpu .*; reference /);
  expect(Math.abs(mixed.logMarginalLikelihood - single.logMarginalLikelihood)).toBeLessThan(0.01);
});

describe('a plan for a target error', () => {
  const model = noisyMean(join(folder, 'noisy'));
  let done;
  let copies = 0;
  beforeAll(() => {
    done = planAndWork(model, 'done', 3, ['--target-se', 0.01]);
  });

  function spoilt(spoil) {
    const copy = join(folder, `copy-${copies++}`);
    cpSync(done, copy, { recursive: true });
    spoil((shard) => join(copy, `shard-${shard}.is2`));
    const { status, stdout, stderr } = is2(['merge', copy, '--out', join(copy, 'result.json')]);
    expect([status, stdout, existsSync(join(copy, 'result.json'))]).toEqual([2, '', false]);
    return { copy, stderr };
  }

  test('meets it, at the known evidence', () => {
    const result = is2Json(['merge', done, ...one]);
    expect(result).toMatchObject({ verdict: 'reliable', run: { targetMet: true } });
    const error = Math.abs(result.logMarginalLikelihood - noisyMeanEvidence);
    expect(error).toBeLessThan(4 * result.standardError);
  });

  test('names its missing shards', () => {
    expect(spoilt((file) => [0, 2].map(file).forEach((path) => rmSync(path))).stderr).toMatch(
      'Shards 0, 2 are missing',
    );
  });

  test('refuses a duplicate shard, under a new name or in the place of another', () => {
    expect(spoilt((file) => copyFileSync(file(0), file('copy'))).stderr).toMatch(
      'duplicates of shard 0',
    );
    expect(spoilt((file) => copyFileSync(file(0), file(1))).stderr).toMatch(
      /duplicates[^]*Shard 1 is missing/,
    );
  });

  test('refuses a damaged shard, which work then computes again', () => {
    const { copy, stderr } = spoilt((file) => truncateSync(file(1), 500));
    expect(stderr).toMatch('shard-1.is2 is damaged');
    expect([0, 1].map((i) => is2Json(['work', copy, '--shard', i, ...one]).skipped)).toEqual([
      true,
      false,
    ]);
    expect(is2(['merge', copy, ...one]).status).toBe(0);
  });

  test('refuses a foreign shard, and is not replaced by another plan', () => {
    const other = planAndWork(model, 'other', 1, ['--seed', 2]);
    const { stderr } = spoilt((file) => copyFileSync(join(other, 'shard-0.is2'), file(0)));
    expect(stderr).toMatch('shard-0.is2 is foreign');
    const replanned = is2(['plan', model, '--out', done, '--shards', 2, ...one]);
    expect([replanned.status, replanned.stderr]).toEqual([
      2,
      expect.stringMatching('another plan'),
    ]);
  });

  test("is not worked on after its model's module has changed", () => {
    const { copy } = spoilt((file) => rmSync(file(1)));
    appendFileSync(join(folder, 'noisy', 'noisy-mean.cjs'), '// edited\n');
    const { status, stderr } = is2(['work', copy, '--shard', 1]);
    expect([status, stderr]).toEqual([2, expect.stringMatching('has changed since the plan')]);
  });

  test('takes its own seed again, and refuses another', () => {
    expect(is2Json(['work', done, '--shard', 0, '--seed', 1]).skipped).toBe(true);
    for (const step of [
      ['work', done, '--shard', 0],
      ['merge', done],
    ]) {
      const { status, stderr } = is2([...step, '--seed', 0]);
      expect([status, stderr]).toEqual([2, expect.stringMatching('has --seed 1, not 0')]);
    }
  });

  test('refuses a shard that it does not have', () => {
    const { status, stderr } = is2(['work', done, '--shard', 3]);
    expect([status, stderr]).toEqual([2, expect.stringMatching('from 0 to 2')]);
  });
});
