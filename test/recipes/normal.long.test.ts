import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { is2Json } from '../support/command.js';
import { describeShared, sharedPath } from '../support/shared.js';

test('over 400 seeds, two standard errors cover the evidence 91% to 99% of the time', () => {
  const { coverage } = JSON.parse(
    execFileSync(process.execPath, [join(__dirname, 'cases.cjs'), 'coverage'], {
      encoding: 'utf8',
    }),
  );
  expect(coverage).toBeGreaterThanOrEqual(0.91);
  expect(coverage).toBeLessThanOrEqual(0.99);
});

describeShared('on real data', () => {
  test.each([
    ['forstmann-3', 'exact'],
    ['lexical-speed-1', 'exact'],
    ['few-trials', 'exact'],
    ['forstmann-1', 'paper'],
  ])('%s with the %s density agrees with its reference value', (name, density) => {
    const rows = readFileSync(sharedPath('reference', 'evidence.csv'), 'utf8').split('\n');
    const [value, error] = rows
      .find((row) => row.startsWith(`${name},${density},`))
      .split(',')
      .slice(2)
      .map(Number);
    const model = sharedPath('models', `${name}.yaml`);
    const result = is2Json(['estimate', model, '--set', `density=${density}`, '--threads', 1]);
    expect(result.standardError).toBeLessThanOrEqual(0.05);
    expect(Math.abs(result.logMarginalLikelihood - value)).toBeLessThan(
      4 * Math.hypot(result.standardError, error) + 0.03,
    );
  });
});
