import { readdirSync } from 'node:fs';
import { loadModel } from '../../../src/model-file/load.js';
import { adaptationTimer } from '../../../src/workflows/estimate/clock.js';
import { estimate } from '../../../src/workflows/estimate/index.js';
import { openCheckpoint } from '../../../src/workflows/storage/checkpoint.js';
import { readPack, writePack } from '../../../src/workflows/storage/pack.js';
import { is2, is2Json, substance } from '../../support/command.js';
import { namedFiles } from '../../support/scratch.js';
import { noisyMean } from '../support/models.js';

const file = namedFiles();
const one = ['--threads', 1];

test('a likelihood that never returns is cut off, on one thread too', () => {
  const hang = 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)';
  const family = file(
    'stuck.cjs',
    `module.exports = { parameters: { x: { min: 0, max: 1 } }, logPrior: () => 0, logLikelihood: () => ${hang} };`,
  );
  const model = file('stuck.json', JSON.stringify({ family }));
  const { status, stderr } = is2(['estimate', model, '--max-time', 0.01, ...one]);
  expect([status, stderr]).toEqual([2, expect.stringMatching(/Not one block.*more than \d+ s/)]);
});

test('a function passed to the library is not called again once time is up', async () => {
  const now = jest.spyOn(performance, 'now').mockReturnValue(0);
  let calls = 0;
  const family = {
    name: 'slow',
    effects: { a: 'identity' },
    outcomes: ['y'],
    logLikelihood: ({ y }, { a }) => (now.mockReturnValue(1000 * ++calls), -((y[0] - a) ** 2)),
  };
  const model = await loadModel({ family, data: [0, 1].map((y) => ({ subject: y, y })) });
  now.mockReturnValue((calls = 0));
  // Each call takes a second by the clock.
  await expect(estimate(model, { maxTime: 20, device: 'cpu' })).rejects.toThrow(/Not one block/);
  expect(calls).toBeLessThanOrEqual(1.1 * 20 + 2);
  now.mockRestore();
});

test.each([
  ['its share of the time is spent', [90, 75, 60, 45, 29], 5],
  ['another round as long as the last would leave none', [90, 40], 2],
])('an adaptation is hurried once %s', (_, secondsLeft, rounds) => {
  const left = [100, ...secondsLeft];
  const isLate = adaptationTimer(() => left.shift());
  expect(secondsLeft.findIndex(() => isLate()) + 1).toBe(rounds);
});

test('a shard that ran out of time is merged as it is, and a later call completes it', () => {
  const folder = file('plan');
  is2Json([
    'plan',
    noisyMean(file('noisy')),
    '--out',
    folder,
    '--shards',
    1,
    '--draws',
    2048,
    ...one,
  ]);
  const work = () => is2Json(['work', folder, '--shard', 0, '--max-time', 1000, ...one]);
  const merge = () => is2Json(['merge', folder, ...one]);
  const { file: shard } = work();
  const whole = merge();
  const stored = readPack(shard, 'shard').contents;
  writePack(shard, 'shard', { ...stored, blocks: stored.blocks.slice(0, 20) });
  expect(merge()).toMatchObject({
    diagnostics: { blocks: 20 },
    run: { stoppedBy: 'time' },
    warnings: expect.arrayContaining([expect.stringMatching(/^Time ran out after/)]),
  });
  expect(work()).toMatchObject({ skipped: false, complete: true });
  expect(substance(merge())).toEqual(substance(whole));
});

test('an adaptation that was stopped recalls its finished tasks, and then clears them away', async () => {
  const folder = file('checkpoint');
  const identity = { digest: 'd', fingerprint: 'f', model: {}, options: {} };
  const ran = [];
  async function adapt(rounds) {
    const checkpoint = openCheckpoint(folder, identity, () => {});
    const steps = checkpoint.adaptation('main', async (memory) => {
      let state = Float64Array.of(1);
      for (let round = 0; round < 4; round++) {
        if (round === rounds) throw new Error('stopped');
        state = await memory(
          ['double', state],
          async () => (ran.push(round), state.map((x) => 2 * x)),
        );
        state[0] += 1;
      }
      return { frozen: state };
    });
    return (await steps.finally(checkpoint.flush)).adaptation.frozen[0];
  }
  await expect(adapt(3)).rejects.toThrow('stopped');
  expect(await adapt(4)).toBe(31);
  expect(ran).toEqual([0, 1, 2, 3]);
  expect(readdirSync(folder)).toEqual(['checkpoint.is2', 'main.proposals.is2']);
});
