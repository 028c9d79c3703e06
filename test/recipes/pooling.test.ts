import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { loadModel } from '../../src/model-file/load.js';
import { compare } from '../../src/workflows/compare.js';
import { estimate } from '../../src/workflows/estimate/index.js';
import { lba, logLikelihoods, refusal } from '../likelihoods/support.js';

describe('on a regression', () => {
  let results, alone, intercepts;
  beforeAll(() => {
    const options = { encoding: 'utf8', maxBuffer: Infinity } as const;
    const output = execFileSync(process.execPath, [join(__dirname, 'pooling.cjs')], options);
    ({ results, alone, intercepts } = JSON.parse(output));
  });

  test.each([
    ['a shared slope', 'shared'],
    ['a shared slope and a shared noise', 'sharedNoise'],
    ['a half-normal prior', 'halfNormal'],
    ['full pooling', 'full'],
    ['full pooling with a covariate of subjects', 'fullGroups'],
    ['a bounded link', 'bounded'],
    ['no pooling', 'none'],
  ])('the evidence with %s is within four standard errors of the exact one', (_, name) => {
    const { logMarginalLikelihood, standardError, truth, verdict } = results[name];
    expect(verdict).not.toBe('unreliable');
    expect(standardError).toBeLessThanOrEqual(0.02);
    expect(Math.abs(logMarginalLikelihood - truth)).toBeLessThan(4 * standardError);
  });

  test('a shared effect has a mean and a median, and no SD', () => {
    const names = Object.keys(results.shared.posterior).sort();
    expect(names).toEqual(['median.a', 'median.b', 'mu.a', 'mu.b', 'sd.a']);
  });

  test('without pooling, each subject has its exact evidence and posterior mean', () => {
    const { subjects, posterior } = results.none;
    expect(subjects.map(({ subject }) => subject)).toEqual(['0', '1', '2', '3', '4']);
    subjects.forEach(({ logMarginalLikelihood, standardError }, j) => {
      expect(Math.abs(logMarginalLikelihood - alone[j])).toBeLessThan(4 * standardError);
      const own = posterior[`alpha.${j}.a`];
      expect(Math.abs(own.mean - intercepts[j])).toBeLessThan(4 * own.standardError);
    });
  });

  test('a comparison has frequencies only if no model pools', () => {
    const { none, shared } = results;
    // The rival is far better for one subject, and far worse for the other four.
    const subjects = none.subjects.map((own, j) => ({
      ...own,
      logMarginalLikelihood: own.logMarginalLikelihood + (j ? -50 : 500),
    }));
    const logMarginalLikelihood = none.logMarginalLikelihood + 300;
    const rival = { ...none, name: 'rival', subjects, logMarginalLikelihood };
    const [first, second] = compare([none, rival]).frequencies!;
    expect(first.name).toBe('rival');
    // The share of the rival is then Beta(2, 5), and equal shares have the likelihood 1/32 against 1/30.
    expect([first.expected, second.expected]).toEqual([
      expect.closeTo(2 / 7, 6),
      expect.closeTo(5 / 7, 6),
    ]);
    expect(first.exceedance).toBeCloseTo(7 / 64, 4);
    expect(first.protectedExceedance).toBeCloseTo((32 / 62) * (7 / 64) + 30 / 62 / 2, 4);
    expect(compare([none, shared]).frequencies).toBeUndefined();
  });
});

const halfNormal = { covariance: { distribution: 'half-normal' } };
const KINDS = [
  { shared: ['A', 'v[error]'] },
  { pooling: 'none' },
  { pooling: 'full' },
  { covariance: 'diagonal', priors: halfNormal },
];

describe.each(KINDS)('with %j', (keys) => {
  test('the resolved model loads again as the same model', async () => {
    const given = lba(keys);
    const model = await loadModel(given);
    expect((await loadModel({ ...model.resolved, data: given.data })).digest).toBe(model.digest);
    expect(model.digest).not.toBe((await loadModel(lba())).digest);
  });
});

test("the paper's method is refused where there is no group", async () => {
  const run = () => estimate(lba({ pooling: 'none' }), { method: 'paper', threads: 1 });
  expect(await refusal(run)).toMatch(/paper/);
});

test('the default pooling, spelt out, leaves the digest as it was', async () => {
  const [plain, spelt] = await Promise.all(
    [{}, { pooling: 'partial', shared: [] }].map((keys) => loadModel(lba(keys))),
  );
  expect(spelt.digest).toBe(plain.digest);
});

test('a file of effects names a shared effect like any other', async () => {
  const keys = { parameters: { b: '~ 1', v: '~ 1' } };
  const rows = [{ subject: 'p2', b: 1.2, A: 0.4, v: 2, t0: 0.2 }];
  expect(await logLikelihoods(lba({ ...keys, shared: ['A'] }), rows)).toEqual(
    await logLikelihoods(lba(keys), rows),
  );
});

test.each([
  [{ pooling: 'none', shared: ['A'] }, /shared ties subjects together/],
  [{ pooling: 'none', groups: { A: '~ group' } }, /groups ties subjects together/],
  [{ shared: ['AA'] }, /shared: there is no effect "AA"/],
  [{ priors: halfNormal }, /Add covariance: diagonal/],
])('%j is refused', async (keys, message) => {
  expect(await refusal(() => loadModel(lba(keys)))).toMatch(message);
});
