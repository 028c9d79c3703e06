// Real adaptations seldom miss a mode, so these runs use a method that misses where it is told to.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compare } from '../../../src/workflows/compare.js';
import { estimate } from '../../../src/workflows/estimate/index.js';
import { findMethod } from '../../../src/recipes/index.js';
import { merge } from '../../../src/workflows/shards/merge.js';
import { plan } from '../../../src/workflows/shards/plan.js';
import { work } from '../../../src/workflows/shards/work.js';
import { pack, readPack } from '../../../src/workflows/storage/pack.js';
import { substance } from '../../support/command.js';
import { scratch } from '../../support/scratch.js';
import { toyBlock } from '../support/toy.js';

jest.mock('../../../src/recipes/index.js', () => {
  const method = { adapt: jest.fn(), open: jest.fn() };
  return { findMethod: () => method };
});

const folder = scratch();
const compute = { device: 'reference', threads: 1 };
const model = {
  name: 'toy',
  family: 'toy',
  resolved: {},
  digest: 'toy',
  warnings: [],
  data: { subjects: 1, trials: 1, dropped: 0, fingerprint: 'toy' },
  subjects: ['s'],
  effects: [{ name: 'level', scale: 'identity' }],
  parameters: [{ name: 'x', scale: 'identity' }],
  problem: { kind: 'hierarchy' },
  predict: () => [],
};

/** `levels` is the log evidence that each adaptation finds. Returns the names of those that ran. */
function script(levels, approximationError, places = {}) {
  const ran = [];
  const method = findMethod(model.problem, 'auto');
  method.adapt.mockImplementation(async (_, settings) => {
    const name = settings.key[2];
    ran.push(name);
    const frozen = {
      level: levels[name] ?? settings.neighbour?.s.level ?? 0,
      draws: settings.draws < 100 ? 1 : 50,
      place: places[name] ?? 0,
      exact: settings.compress === false,
    };
    return { frozen, drawsPerBlock: frozen.draws, trialEvaluations: 1, details: {}, warnings: [] };
  });
  method.open.mockResolvedValue({
    block: async ({ frozen, key }) => ({
      ...toyBlock(key, frozen),
      values: toyBlock(key, frozen).values.map((x) => x + frozen.place),
      approximationError: frozen.exact ? undefined : approximationError,
    }),
    drawEffects: async ({ frozen, values }) =>
      Array.from(values, () => Float64Array.of(frozen.level)),
  });
  return ran;
}

test.each([
  ['no adaptation misses', {}, 'main check', 'reliable', 0],
  ['the light check misses', { check: -30 }, 'main check recheck', 'reliable', 0],
  ['the run misses', { main: -30 }, 'main check recheck again', 'doubtful', 0],
  [
    'only the light check finds the mode',
    { main: -30, recheck: -30 },
    'main check recheck again',
    'doubtful',
    0,
  ],
  [
    'only the light check finds a slightly higher mode',
    { main: -1.5, recheck: -1.5 },
    'main check recheck again',
    'doubtful',
    0,
  ],
  ['both checks miss', { check: -30, recheck: -30 }, 'main check recheck', 'unreliable', 0],
  [
    'the run misses twice',
    { main: -30, again: -20 },
    'main check recheck again',
    'unreliable',
    -20,
  ],
])('where %s, the verdict follows', async (_, levels, adaptations, verdict, level) => {
  const ran = script(levels);
  const result = await estimate(model, compute);
  expect(ran.join(' ')).toBe(adaptations);
  expect(result.verdict).toBe(verdict);
  expect(result.diagnostics.crossCheck.agrees).toBe(verdict !== 'unreliable');
  expect(Math.abs(result.logMarginalLikelihood - level)).toBeLessThan(4 * result.standardError);
  expect(result.warnings.some((text) => /adapted again/.test(text))).toBe(ran.includes('again'));
});

test.each([
  ['an equal mode', 0, 'unreliable'],
  ['a mode with a twentieth of the evidence', -3, 'doubtful'],
  ['a negligible mode', -10, 'reliable'],
])('where the check finds %s elsewhere, the verdict follows', async (_, level, verdict) => {
  script({ check: level }, undefined, { check: 20 });
  expect((await estimate(model, compute)).verdict).toBe(verdict);
});

test('a small approximation error is reported, and a large one has the run redone exactly', async () => {
  script({}, 1e-4);
  const kept = await estimate(model, compute);
  expect(kept.diagnostics.approximation.error).toBeCloseTo(1e-4, 10);
  expect(kept.warnings).toEqual([]);

  script({}, -0.02);
  const redone = await estimate(model, compute);
  expect(redone.diagnostics.approximation).toBeNull();
  expect(redone.verdict).toBe('reliable');
  expect(redone.warnings).toEqual([expect.stringMatching(/redone with every trial exact/)]);
});

test('a plan mends its proposals as one process does, and a resumed run adapts nothing', async () => {
  const ran = script({ main: -30, 'main-exact': -30 }, 0.02);
  const options = { ...compute, draws: 3000, checkpoint: join(folder, 'checkpoint') };
  const single = await estimate(model, options);
  expect(ran).toContain('again');
  ran.length = 0;
  expect(substance(await estimate(model, options))).toEqual(substance(single));
  expect(ran).toEqual([]);

  const out = join(folder, 'plan');
  await plan(model, { ...compute, draws: 3000, out, shards: 2 });
  for (const shard of [0, 1]) await work(out, { ...compute, shard });
  expect(substance(await merge(out, compute))).toEqual(substance(single));
});

/** Stores the files of a checkpoint again, as those of format version 1. */
function outdate(checkpoint) {
  for (const name of readdirSync(checkpoint)) {
    const [kind] = /checkpoint|proposals|blocks/.exec(name);
    const file = join(checkpoint, name);
    writeFileSync(file, pack(kind, readPack(file, kind).contents, 1));
  }
}

test.each([
  [0, 'reliable'],
  [-30, 'unreliable'],
])(
  'old blocks with new ones that find %d, and no new cross-check, are %s',
  async (level, verdict) => {
    const options = { ...compute, checkpoint: join(folder, `outdated${level}`) };
    script({});
    await estimate(model, { ...options, draws: 6000 });
    outdate(options.checkpoint);
    const ran = script({ main: level });
    const result = await estimate(model, { ...options, draws: 6300 });
    // So few new blocks move the estimate too little for the cross-check to see.
    expect(ran).toEqual(['main']);
    expect(result).toMatchObject({ verdict, run: { draws: 6300, resumedDraws: 6000 } });
    expect(/earlier release/.test(result.warnings.join())).toBe(verdict === 'unreliable');
  },
);

test('an adaptation that was stopped resumes after its last finished round', async () => {
  const computed = [];
  script({});
  const adapt = findMethod(model.problem, 'auto').adapt;
  const finish = adapt.getMockImplementation();
  adapt.mockImplementation(async (workers, settings) => {
    for (const round of [1, 2]) {
      const value = await settings.remember(`round ${round}`, async () => {
        if (computed.push(round) === 2) throw new Error('stopped');
        return Float64Array.of(round);
      });
      expect([...value]).toEqual([round]);
    }
    return finish(workers, settings);
  });
  const options = { ...compute, draws: 150, checkpoint: join(folder, 'rounds') };
  await expect(estimate(model, options)).rejects.toThrow('stopped');
  await estimate(model, options);
  expect(computed).toEqual([1, 2, 2]);
  expect(readdirSync(options.checkpoint).join()).not.toMatch('tasks');
});

test.each([
  ['poor', 400, ['main-unhurried']],
  ['good', 1.6, []],
])(
  '%s proposals that were hurried are judged when the run resumes',
  async (name, width, remade) => {
    const ran = script({});
    const { adapt } = findMethod(model.problem, 'auto');
    const finish = adapt.getMockImplementation();
    adapt.mockImplementationOnce(async (...inputs) => {
      const adaptation = await finish(...inputs);
      return { ...adaptation, frozen: { ...adaptation.frozen, width }, details: { hurried: true } };
    });
    const options = { ...compute, checkpoint: join(folder, `hurried-${name}`) };
    await estimate(model, { ...options, draws: 2000 });
    ran.length = 0;
    expect((await estimate(model, options)).verdict).toBe('reliable');
    expect(ran).toEqual(remade);
  },
);

test('20 draws are not reliable, and a comparison repeats why', async () => {
  script({});
  const [few, many] = [
    await estimate(model, { ...compute, draws: 20 }),
    await estimate(model, compute),
  ];
  expect(few).toMatchObject({ verdict: 'unreliable', run: { draws: 20, targetMet: null } });
  const comparison = compare([{ ...few, name: 'few' }, many]);
  expect(comparison.verdict).toBe('unreliable');
  expect(comparison.warnings).toEqual(
    expect.arrayContaining(few.warnings.map((text) => `few: ${text}`)),
  );
});

test('a missed target is stated, whether time ran out or it was out of reach', async () => {
  script({});
  // Under a time limit, only a local problem stays on this thread, where the script is.
  const local = { ...model, problem: { ...model.problem, local: true } };
  const hurried = await estimate(local, { ...compute, targetSe: 0.001, maxTime: 1e-6 });
  expect(hurried.run).toMatchObject({ targetMet: false, stoppedBy: 'time' });
  expect(hurried.verdict).not.toBe('reliable');
  const hopeless = await estimate(model, { ...compute, targetSe: 1e-9 });
  expect(hopeless.run).toMatchObject({ targetMet: false, stoppedBy: 'limit' });
  for (const { warnings } of [hurried, hopeless]) expect(warnings.join()).toMatch('was not met');
});

test('a likelihood of zero everywhere is refused', async () => {
  script({ main: -Infinity, check: -Infinity, recheck: -Infinity });
  await expect(estimate(model, { ...compute, draws: 2000 })).rejects.toThrow('zero likelihood');
});

test.each([{ seed: -1 }, { seed: '1' }, { targetSe: 0 }, { draws: 1.5 }, { device: 'gpu' }])(
  'the library refuses %j by name',
  (options) => expect(estimate(model, options)).rejects.toThrow(Object.keys(options)[0]),
);
