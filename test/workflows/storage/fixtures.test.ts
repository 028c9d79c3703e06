import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { weightedDraws } from '../../../src/workflows/result/draws.js';
import { readResult } from '../../../src/workflows/result/file.js';
import { is2Json } from '../../support/command.js';
import { scratch } from '../../support/scratch.js';
import { projectRoot } from '../../support/shared.js';

describe.each(['lba', 'choice', 'annealed'])('files of format version 1, for %s', (family) => {
  const folder = scratch();
  const path = (name) => join(folder, name);
  let stored;
  beforeAll(() => {
    cpSync(join(projectRoot, 'test', 'fixtures', 'format-1', family), folder, { recursive: true });
    stored = readResult(path('result.json'));
  });

  // New blocks come from today's code, which may draw other numbers from the old proposals.
  function expectAgreement({ logMarginalLikelihood, standardError }) {
    const difference = Math.abs(logMarginalLikelihood - stored.logMarginalLikelihood);
    expect(difference).toBeLessThan(4 * Math.hypot(standardError, stored.standardError));
    expect(standardError).toBeLessThan(2 * stored.standardError);
  }

  test('the result opens, with draws that give its posterior means', () => {
    const { parameters, values, weights } = weightedDraws(stored);
    parameters.forEach((name, p) => {
      const mean = weights.reduce((sum, w, i) => sum + w * values[i * parameters.length + p], 0);
      expect(mean).toBeCloseTo(stored.posterior[name].mean, 4);
    });
  });

  test('the checkpoint resumes and extends', () => {
    const args = ['--draws', 1280, '--threads', 1, '--checkpoint', path('checkpoint')];
    const result = is2Json(['estimate', path('model.json'), ...args]);
    expect(result.run).toMatchObject({ resumedDraws: 640, draws: 1280 });
    expectAgreement(result);
  });

  test('the plan takes a new shard, which merges with the old one', () => {
    expect(is2Json(['work', path('plan'), '--shard', 1, '--threads', 1]).skipped).toBe(false);
    const result = is2Json(['merge', path('plan'), '--threads', 1]);
    expect(result.run.draws).toBe(640);
    expectAgreement(result);
  });
});
