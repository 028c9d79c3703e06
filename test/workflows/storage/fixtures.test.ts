import { join } from 'node:path';
import {
  estimate,
  loadModel,
  readResult,
  readSweep,
  sweep,
  weightedDraws,
  work,
} from '../../../src/index.js';
import { readPosterior } from '../../../src/workflows/posterior/index.js';
import { readPlan, readShard } from '../../../src/workflows/shards/folder.js';
import { CASES, copyOf, fixtures, resumesAndMerges } from './format-1.js';

test.each(CASES)('the result of $name opens whole, and its model keeps its digest', async (one) => {
  const stored = readResult(join(fixtures, one.folder, one.stored, 'result.json'));
  const { parameters, values, weights } = weightedDraws(stored);
  parameters.forEach((name, p) => {
    const mean = weights.reduce((sum, w, i) => sum + w * values[i * parameters.length + p], 0);
    expect(mean).toBeCloseTo(stored.posterior[name].mean, 4);
  });
  const model = await loadModel(join(fixtures, one.folder, one.model));
  expect([model.digest, model.data]).toMatchObject([stored.digest, stored.data]);
  expect(model.parameters.map(({ name }) => name)).toEqual(parameters);
});

describe('files of format version 1, for logit', () =>
  resumesAndMerges(CASES.find(({ name }) => name === 'logit')));

describe('files of format version 1', () => {
  const { path } = copyOf('kinds');

  test('a finished checkpoint gives its old estimate, and resumes again once extended', async () => {
    const resume = (draws) =>
      estimate(path('logit.json'), { draws, threads: 1, checkpoint: path('logit', 'checkpoint') });
    const old = readResult(path('logit', 'result.json'));
    expect((await resume(256)).logMarginalLikelihood).toBeCloseTo(old.logMarginalLikelihood, 9);
    const [extended, again] = [await resume(1024), await resume(1024)];
    expect(again.run.resumedDraws).toBe(extended.run.draws);
    expect(again.logMarginalLikelihood).toBe(extended.logMarginalLikelihood);
  });

  test("a finished shard is skipped, and the blocks in a shard's checkpoint are kept", async () => {
    const folder = path('logit', 'plan');
    expect(await work(folder, { shard: 0 })).toMatchObject({ skipped: true, draws: 128 });
    const { file } = await work(folder, {
      shard: 1,
      threads: 1,
      checkpoint: path('logit', 'shard-checkpoint'),
    });
    const { blocks } = readShard(file, readPlan(folder));
    expect(blocks.map(({ index }) => index)).toEqual(Array.from({ length: 16 }, (_, i) => 16 + i));
  });

  test("a sweep opens, and its folder's results are reused", async () => {
    const old = readSweep(path('sweep.json'));
    const again = await sweep(path('space.yaml'), {
      draws: 64,
      threads: 1,
      out: path('sweep.json'),
    });
    const evidence = ({ models }) => models.map((model) => model.logMarginalLikelihood);
    expect(evidence(again)).toEqual(evidence(old));
    expect(again.models.filter(({ reused }) => reused)).toHaveLength(3);
  });

  test.each([
    ['sample.csv', 'posterior.json', 200],
    ['draws.csv', 'gmnl.json', 40],
  ])('the draws in %s are read', async (file, name, count) => {
    const model = await loadModel(path(name));
    const { values } = await readPosterior([path(file)], model, {});
    expect(values).toHaveLength(count * model.parameters.length);
  });
});
