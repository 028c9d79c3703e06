import { spawnSync } from 'node:child_process';
import { copyFileSync, cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readResult } from '../../../src/workflows/result/file.js';
import { readSweep } from '../../../src/workflows/sweep/file.js';
import { interrupt, is2, is2Json } from '../../support/command.js';
import { testIf } from '../../support/programs.js';
import { scratch } from '../../support/scratch.js';
import { projectRoot } from '../../support/shared.js';
import { choiceColumns, lbaWith, writeChoices, writeJson, writeTrials } from './data.js';

const root = scratch();
const alternatives = ['~ 1', '~ condition'];
const lba = lbaWith({ b: alternatives, v: { correct: alternatives, error: 1.5 } });
const logit = { family: 'mixed-logit', data: 'choices.csv', columns: choiceColumns };

const args = (folder, ...more) => [
  'sweep',
  join(folder, 'space.json'),
  '--out',
  join(folder, 'out.json'),
  '--threads',
  1,
  ...more,
];
const effects = ({ inclusion }) =>
  Object.fromEntries(inclusion.map((row) => [row.effect, row.logBayesFactor]));
const redone = ({ models }) =>
  models
    .filter(({ reused }) => !reused)
    .map(({ name }) => name)
    .sort();

describe('a sweep of simulated response times', () => {
  const home = join(root, 'lba');
  let first;
  beforeAll(() => {
    writeTrials(home);
    writeJson(home, 'space.json', lba);
    first = is2Json(args(home));
  });
  function copy(name) {
    cpSync(home, join(root, name), { recursive: true });
    return join(root, name);
  }

  test('finds the effect that was put in, and not the other', () => {
    expect(first).toMatchObject({ verdict: 'reliable', failed: [], models: { length: 4 } });
    expect(first.models[0].choices).toEqual({
      'parameters.b': '~ condition',
      'parameters.v.correct': '~ 1',
    });
    expect(effects(first)['b ~ condition']).toBeGreaterThan(5);
    expect(effects(first)['v.correct ~ condition']).toBeLessThan(-1);
    for (const [name, truth] of [
      ['median.b[1]', 1.6],
      ['median.b[2]', 1.1],
      ['median.v[2:correct]', 3.5],
    ]) {
      expect(Math.abs(first.parameters[name].mean - truth)).toBeLessThan(
        3 * first.parameters[name].sd,
      );
    }
    expect(readSweep(join(home, 'out.json'))).toEqual(first);
  });

  test('agrees with a separate run, and gives each model its own random streams', () => {
    const results = first.models.map(({ file }) => readResult(join(home, file)));
    expect(new Set(results.map(({ run }) => run.seed)).size).toBe(4);
    const alone = is2Json([
      'estimate',
      writeJson(home, 'last.json', results[3].model),
      '--threads',
      1,
    ]);
    const { logMarginalLikelihood, standardError } = first.models[3];
    expect(Math.abs(alone.logMarginalLikelihood - logMarginalLikelihood)).toBeLessThan(
      4 * Math.hypot(alone.standardError, standardError),
    );
  });

  test('does nothing the second time, even in a moved folder', () => {
    const again = is2Json(args(copy('moved')));
    expect(redone(again)).toEqual([]);
    expect([again.inclusion, again.parameters]).toEqual([first.inclusion, first.parameters]);
  });

  test('extends the best model to a smaller error from its blocks, and leaves the worst alone', () => {
    const folder = copy('finer');
    const target = first.models[0].standardError / 1.5;
    const { models } = is2Json(args(folder, '--target-se', target));
    expect(models[0].standardError).toBeLessThanOrEqual(target);
    expect([models[0].extended, models[3].extended]).toEqual([true, false]);
    const [before, after] = [home, folder].map(
      (place) => readResult(join(place, models[0].file)).run,
    );
    expect(after.resumedDraws).toBe(before.draws);
  });

  test("takes neither a damaged result nor another model's for its own", () => {
    const folder = copy('damaged');
    const [best, , third, fourth] = first.models.map(({ file }) => join(folder, file));
    copyFileSync(best, third);
    writeFileSync(fourth, readFileSync(fourth).subarray(0, 5000));
    const { stdout, stderr } = is2(args(folder, '--json'));
    expect(stderr).toMatch('is damaged');
    expect(stderr).toMatch('is not a whole result of its model and data');
    expect(redone(JSON.parse(stdout))).toEqual(
      first.models
        .slice(2)
        .map(({ name }) => name)
        .sort(),
    );
    expect(effects(JSON.parse(stdout))).toEqual(effects(first));
  });

  test('estimates again only the models that a changed column enters', () => {
    const folder = copy('changed');
    const data = join(folder, 'trials.csv');
    writeFileSync(data, readFileSync(data, 'utf8').replace('\n1,1,', '\n1,2,'));
    const smaller = is2Json(args(folder, '--set', 'parameters.v.correct=~ 1'));
    expect(redone(smaller)).toEqual(['b ~ condition']);
  });

  test('keeps the rest when models fail, and says so everywhere', () => {
    const folder = copy('failing');
    writeJson(folder, 'space.json', lbaWith({ b: [...alternatives, '~ conditon'], t0: [0.2, 9] }));
    const { status, stdout, stderr } = is2(args(folder));
    const summary = readSweep(join(folder, 'out.json'));
    expect(status).toBe(4);
    expect(summary).toMatchObject({
      verdict: 'unreliable',
      models: [{ reused: true }, { reused: true }],
      failed: { length: 4 },
    });
    expect(summary.inclusion.map(({ verdict }) => verdict)).toEqual(Array(3).fill('unreliable'));
    expect(effects(summary)['b ~ conditon']).toBeNull();
    expect(stdout).toMatch(/Failed: b ~ conditon, t0 = 0.2\. .*Did you mean "condition"/);
    expect(stdout).toMatch(/Failed: b ~ 1, t0 = 9\. (?!Internal)/);
    expect(stderr).toMatch('4 of 6 models failed');
  });
});

describe('a sweep of simulated choices', () => {
  test('finds which coefficients are random, fixed and absent', () => {
    const folder = join(root, 'choice');
    writeChoices(folder);
    const coefficients = {
      speed: ['fixed', 'random'],
      cost: ['absent', 'fixed'],
      noise: ['absent', 'fixed'],
    };
    writeJson(folder, 'space.json', { ...logit, coefficients });
    const summary = is2Json(args(folder));
    expect(summary.models[0].name).toBe('speed random, cost fixed, noise absent');
    expect(effects(summary)['speed random']).toBeGreaterThan(5);
    expect(effects(summary)['cost present']).toBeGreaterThan(5);
    expect(effects(summary)['noise present']).toBeLessThan(-1);
    expect(summary.parameters['beta.noise']).toMatchObject({
      probability: expect.closeTo(1),
      mean: expect.closeTo(0),
    });
  });

  const coefficients = { speed: ['absent', 'fixed'], cost: ['absent', 'fixed'] };

  test('carries the verdict of too few draws through to its effects', () => {
    const folder = join(root, 'short');
    writeChoices(folder);
    writeJson(folder, 'space.json', { ...logit, coefficients });
    const { status, stdout } = is2(args(folder, '--draws', 20, '--json'));
    const { verdict, inclusion, warnings } = JSON.parse(stdout);
    expect([status, verdict, inclusion[0].verdict]).toEqual([4, 'unreliable', 'unreliable']);
    expect(warnings.join()).toMatch('effective sample size');
  });

  test('removes its temporary folder when it is interrupted', async () => {
    const [folder, temporary] = ['interrupted', 'temporary'].map((name) => join(root, name));
    writeChoices(folder);
    mkdirSync(temporary);
    const space = writeJson(folder, 'space.json', { ...logit, coefficients });
    const { status, stderr } = await interrupt(['sweep', space, '--threads', 1, '--draws', 1e8], {
      signal: 'SIGINT',
      cue: 'Model 1',
      delay: 0,
      variables: { TMPDIR: temporary },
    });
    expect([status, readdirSync(temporary)]).toEqual([130, []]);
    expect(stderr).not.toMatch('resume');
  });

  const withSlurm = join(projectRoot, '.ci', 'with-slurm');
  testIf(spawnSync(withSlurm, ['--check']).status === 0)(
    'runs on a real Slurm, where the last job makes up for a task that never ran',
    () => {
      const folder = join(root, `it's a "space" $HOME $(touch oops)`);
      writeChoices(folder);
      writeJson(folder, 'space.json', { ...logit, coefficients });
      const set = ['--set', "name=$(touch oops) it's"];
      const { script } = is2Json(
        args(folder, ...set, '--slurm', '--shards', 2, '--partition', 'local'),
      );
      const submit = 'sh "$0" --array=1; while [ -n "$(squeue --noheader)" ]; do sleep 0.3; done';
      expect(
        spawnSync(withSlurm, ['sh', '-c', submit, script], { cwd: root, timeout: 240_000 }).status,
      ).toBe(0);
      const summary = readSweep(join(folder, 'out.json'));
      expect(summary).toMatchObject({
        name: "$(touch oops) it's",
        failed: [],
        models: { length: 4 },
      });
      expect(redone(summary)).toEqual(['speed absent, cost absent', 'speed fixed, cost absent']);
      expect(
        readdirSync(root, { recursive: true }).filter((file) => file.endsWith('/oops')),
      ).toEqual([]);
    },
  );
});
