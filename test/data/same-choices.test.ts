import { loadModel } from '../../src/model-file/load.js';
import { compare } from '../../src/workflows/compare.js';
import { changed, choices, logit } from './support.js';

const own = (outcome) => ({
  name: 'own',
  effects: { bias: 'identity' },
  outcomes: [outcome],
  logLikelihood: (_, { bias }) => -(bias ** 2),
});

async function ranked(...models) {
  const evidence = { logMarginalLikelihood: -9, standardError: 0.1, verdict: 'reliable' };
  const loaded = await Promise.all(models.map((keys) => loadModel(keys)));
  return compare(loaded.map(({ data }) => ({ ...evidence, name: 'm', warnings: [], data }))).models;
}

const binary = { ...logit, layout: 'binary' };
const softmax = {
  family: 'softmax',
  columns: { response: 'chosen' },
  parameters: { u: '~ accumulator' },
};
const logical = changed(choices, ({ chosen }) => ({ chosen: chosen ? 'TRUE' : 'FALSE' }));
const flat = choices.map(({ subject, chosen, price, quality }) => ({
  subject,
  chosen,
  price,
  quality,
}));

test.each([
  ['a function of a long file', logit, { family: own('chosen') }, choices],
  ['a function of yes and no', binary, { family: own('chosen') }, flat],
  ['a softmax of TRUE and FALSE', binary, softmax, logical],
])('a logit is compared with %s, on the same choices only', async (_, builtIn, other, data) => {
  expect(await ranked({ ...builtIn, data }, { ...other, data })).toHaveLength(2);
  // The first task's choice moves to its second row, or else its first row becomes a no.
  const moved = changed(
    data,
    (_, i) => i < 2 && { chosen: data[builtIn === logit ? 1 - i : 1].chosen },
  );
  await expect(ranked({ ...builtIn, data }, { ...other, data: moved })).rejects.toThrow(
    /different data/,
  );
});
