import { join } from 'node:path';
import { loadModel } from '../../../src/model-file/load.js';
import { Random } from '../../../src/numerics/random.js';
import { toEffect } from '../../../src/populations/normal/links.js';
import { simulate } from '../../../src/workflows/inspect/simulate.js';
import { projectRoot } from '../../support/shared.js';

const example = (name) => join(projectRoot, 'examples', `${name}.yaml`);

/** The predictions at the very effects from which the data are simulated. */
async function predictions(name, set = {}) {
  const { data, effects } = await simulate(example(name), { parameters: example(`${name}-truth`) });
  const model = await loadModel(example(name), { data, set });
  const links = model.problem['prior'].effects;
  const truth = effects.flatMap((row) => links.map(({ name, link }) => toEffect(link, +row[name])));
  const fit = model.predict([Float64Array.from(truth)], new Random([name]));
  return { data, fit, of: (statistic) => fit.filter((one) => one.statistic === statistic) };
}

/** A share of `count` trials lies within 4.5 standard errors of its prediction. */
function expectNear({ observed, predicted: { mean } }, count) {
  const error = Math.sqrt(((mean * (1 - mean) + 1 / count) / count) * (1 + 1 / 20));
  expect(Math.abs(observed - mean) / error).toBeLessThan(4.5);
}

test('the share of omissions is predicted', async () => {
  const { data, of } = await predictions('deadline');
  const missed = of('share').find(({ outcome }) => outcome === 'no response');
  expect(missed.observed).toBe(data.filter(({ rt }) => rt === '').length / data.length);
  expect(missed.observed).toBeGreaterThan(0.05);
  expectNear(missed, data.length);
});

test('the inhibition function rises with the delay', async () => {
  const { data, of } = await predictions('stop-signal');
  const curve = of('inhibition');
  expect(curve.map(({ at }) => Math.round(1000 * at.value))).toEqual([100, 150, 200, 250, 300]);
  const first = data.filter(({ ssd }) => +ssd === 100);
  expect(curve[0].observed).toBe(first.filter(({ rt }) => rt !== '').length / first.length);
  expect(curve[4].predicted.mean).toBeGreaterThan(curve[0].predicted.mean + 0.2);
  for (const point of curve) expectNear(point, first.length);
});

test('each pair has a learning curve, and that of the easy pair rises', async () => {
  const curve = (await predictions('learning-ddm')).of('learning');
  const easy = curve.filter(({ cell }) => cell === 'pair easy');
  expect([curve.length, easy.length]).toEqual([24, 12]);
  expect(easy.at(-1).predicted.mean).toBeGreaterThan(easy[0].predicted.mean + 0.15);
  for (const point of curve) expectNear(point, 36);
});

test('split cuts the predictions by a column that no formula has, at its quartiles if it has many numbers', async () => {
  const cellsOf = async (split) => {
    const { fit } = await predictions('learning-ddm', { split });
    return [...new Set(fit.map(({ cell }) => cell))];
  };
  expect(await cellsOf(['subject'])).toHaveLength(12);
  expect(await cellsOf(['trial'])).toEqual([
    'trial 1 to 10',
    'trial 11 to 20',
    'trial 21 to 30',
    'trial 31 to 40',
  ]);
});
