/** What release 0.1.0 stored, and what must hold of it. */

import { cpSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import kinds from '../../fixtures/format-1/kinds/kinds.json';
import { is2 } from '../../support/command.js';
import { testIf } from '../../support/programs.js';
import { scratch } from '../../support/scratch.js';
import { projectRoot } from '../../support/shared.js';

export const fixtures = join(projectRoot, 'test', 'fixtures', 'format-1');

const ownFolder = (name) => ({ name, folder: name, model: 'model.json', stored: '.', flags: [] });

/** Each has a `result.json`, a finished `checkpoint`, and a `plan` with the first of two shards done. */
export const CASES = [
  ...['lba', 'choice', 'annealed'].map(ownFolder),
  ...Object.entries(kinds).map(([name, { model, flags = [] }]) => ({
    name,
    folder: 'kinds',
    model: `${name}.json`,
    stored: name,
    flags,
    hasModule: model.family.startsWith('.'),
  })),
];

/** A copy of a folder of fixtures, and a way to run commands in it. */
export function copyOf(name) {
  const folder = scratch();
  beforeAll(() => cpSync(join(fixtures, name), folder, { recursive: true }));
  return {
    path: (...parts) => join(folder, ...parts),
    run(...args) {
      const { status, stdout, stderr } = is2([...args, '--threads=1', '--json'], { cwd: folder });
      // So few draws may be called unreliable, which is exit code 4.
      if (status !== 0 && status !== 4) throw new Error(`is2 exited with ${status}: ${stderr}`);
      return JSON.parse(stdout);
    },
  };
}

function expectUnchanged(original, copy) {
  for (const name of readdirSync(original, { recursive: true })) {
    if (statSync(join(original, name)).isDirectory()) continue;
    expect(readFileSync(join(copy, name)).equals(readFileSync(join(original, name)))).toBe(true);
  }
}

/** Where the stored result's few draws missed part of the posterior: what the release gives with many. */
const LONG_RUNS = { gmnl: -106.81 };

export function resumesAndMerges({ name, folder, model, stored, flags, hasModule }) {
  const { path, run } = copyOf(folder);
  const old = JSON.parse(readFileSync(join(fixtures, folder, stored, 'result.json'), 'utf8'));
  const [checkpoint, plan] = [join(stored, 'checkpoint'), join(stored, 'plan')];

  function expectAgreement(result) {
    const difference = Math.abs(result.logMarginalLikelihood - old.logMarginalLikelihood);
    const missed = name in LONG_RUNS ? LONG_RUNS[name] - old.logMarginalLikelihood : 0;
    expect(difference).toBeLessThan(
      missed + 4 * Math.hypot(result.standardError, old.standardError),
    );
    expect(result.standardError).toBeLessThan(0.5);
    if (!missed) expect(result.warnings.join()).not.toMatch('earlier release');
    expect(result.digest).toBe(old.digest);
    expect(result.effects).toHaveLength(old.effects.length);
    if (!old.diagnostics.crossCheck) return;
    expect(result.diagnostics.crossCheck.logMarginalLikelihood).toBeCloseTo(
      old.diagnostics.crossCheck.logMarginalLikelihood,
      9,
    );
  }

  test('the checkpoint is extended with every old block and its cross-check kept', () => {
    const draws = 2 * old.run.draws;
    const result = run('estimate', model, ...flags, '--draws', draws, '--checkpoint', checkpoint);
    expect(result.run.resumedDraws).toBe(old.run.draws);
    expect(result.run.draws).toBeGreaterThanOrEqual(draws);
    expectAgreement(result);
    expectUnchanged(join(fixtures, folder, checkpoint), path(checkpoint));
  });

  // The plans name their modules by a path that only Linux has.
  testIf(!hasModule || process.platform === 'linux')(
    'the plan takes a new shard and merges it with the old one, without model file or data',
    () => {
      for (const name of readdirSync(path())) if (/\.(csv|json)$/.test(name)) rmSync(path(name));
      const { draws } = run('work', plan, '--shard', 1);
      expect(draws).toBeGreaterThanOrEqual(old.run.draws / 2);
      const result = run('merge', plan);
      expect(result.run.draws).toBe(old.run.draws / 2 + draws);
      expectAgreement(result);
      expectUnchanged(join(fixtures, folder, plan), path(plan));
    },
  );
}
