import { normalCdf as Phi, normalDensity as phi } from '../../../kernels/expression/scalar.js';
import { tracedLogLikelihood } from '../../../kernels/reference/evaluate.js';
import { loadModel } from '../../../src/model-file/load.js';
import { Random } from '../../../src/numerics/random.js';
import { lba, logLikelihoods, refusal, someTrials } from '../support.js';

/** The textbook LBA, for one trial. `of` gives the parameters of the accumulator for a response. */
function density(trial, responses, of) {
  return responses.reduce((product, response) => {
    const { b, A, v, t0, s = 1 } = of(trial, response);
    const t = trial.rt - t0;
    if (t <= 0) return response === trial.response ? 0 : product;
    const [z1, z2] = [(b - A - t * v) / (t * s), (b - t * v) / (t * s)];
    const pdf = (v * (Phi(z2) - Phi(z1)) + s * (phi(z1) - phi(z2))) / A;
    const survivor = ((t * s) / A) * (z2 * Phi(z2) + phi(z2) - z1 * Phi(z1) - phi(z1));
    return product * (response === trial.response ? pdf : survivor);
  }, 1);
}

async function expectTextbook(
  keys,
  effects,
  of,
  { responses = ['left', 'right'], mix = (f) => f } = {},
) {
  const data = someTrials(responses);
  const model = await loadModel(lba({ ...keys, data }));
  expect(model.effects.map(({ name }) => name).sort()).toEqual(Object.keys(effects).sort());
  const expected = model.subjects.map((subject) =>
    data
      .filter((trial) => trial.subject === subject)
      .reduce((total, trial) => total + Math.log(mix(density(trial, responses, of), trial)), 0),
  );
  expect(expected.every(Number.isFinite)).toBe(true);
  const rows = model.subjects.map((subject) => ({ subject, ...effects }));
  for (const [device, digits] of [
    ['reference', 6],
    ['cpu', 2],
  ]) {
    const values = await logLikelihoods(model, rows, device);
    values.forEach((value, j) => expect(value).toBeCloseTo(expected[j], digits));
  }
}

const usual = {
  'b[1]': 1.3,
  'b[2]': 1.2,
  'b[3]': 1,
  A: 0.6,
  'v[correct]': 2.5,
  'v[error]': 1.2,
  t0: 0.15,
};
const usualOf = (trial, response, t0 = 0.15) => ({
  b: usual[`b[${trial.condition}]`],
  A: 0.6,
  v: response === trial.stimulus ? 2.5 : 1.2,
  t0,
});

describe('the log likelihood is that of the textbook LBA, trial by trial', () => {
  test('with cell means', () => expectTextbook({}, usual, usualOf));

  test('with four accumulators that each have a threshold', () =>
    expectTextbook(
      { parameters: { b: '~ accumulator', A: 0.6, t0: 0.15 } },
      { 'b[e]': 1, 'b[n]': 1.1, 'b[s]': 1.2, 'b[w]': 1.3, 'v[correct]': 2.5, 'v[error]': 1.2 },
      (trial, response) => ({ ...usualOf(trial, response), b: 1 + 'ensw'.indexOf(response) / 10 }),
      { responses: ['n', 'e', 's', 'w'] },
    ));

  test('with a regrouped factor, and parameters split by match', () =>
    expectTextbook(
      {
        factors: { pace: { from: 'condition', levels: { slow: [1, 2], fast: [3] } } },
        parameters: {
          b: 1.2,
          v: { correct: '~ pace', error: '~ 1' },
          sv: { correct: '~ 1', error: 1.1 },
        },
      },
      {
        A: 0.6,
        'v[fast:correct]': 2,
        'v[slow:correct]': 3,
        'v[error]': 1,
        'sv[correct]': 0.8,
        t0: 0.15,
      },
      ({ condition, stimulus }, response) => ({
        b: 1.2,
        A: 0.6,
        t0: 0.15,
        ...(response === stimulus ? { v: condition === 3 ? 2 : 3, s: 0.8 } : { v: 1, s: 1.1 }),
      }),
    ));

  test('with contrasts, which add on the scale of the link', () =>
    expectTextbook(
      {
        parameters: { b: undefined, B: '~ condition + accumulator', v: '~ 1 + match' },
        links: { v: 'identity' },
        contrasts: { match: 'difference', condition: 'sum' },
      },
      {
        B: 0.6,
        'B[condition=1]': 1.2,
        'B[condition=2]': 1.1,
        'B[accumulator=right]': 0.9,
        A: 0.6,
        v: 1,
        'v[match]': 3,
        t0: 0.15,
      },
      ({ condition, stimulus }, response) => ({
        b: 0.6 + 0.6 * [1.2, 1.1, 1 / 1.32][condition - 1] * (response === 'right' ? 0.9 : 1),
        A: 0.6,
        v: response === stimulus ? 2.5 : -0.5,
        t0: 0.15,
      }),
    ));

  test('with slopes on a column of few values and on one of many', () =>
    expectTextbook(
      { parameters: { b: '~ numeric(condition)', v: '~ 0 + match + match:numeric(load)' } },
      {
        b: 1,
        'b[condition]': 1.1,
        A: 0.6,
        'v[correct]': 2.5,
        'v[error]': 1.2,
        'v[match=correct:load]': 1.2,
        'v[match=error:load]': 0.9,
        t0: 0.15,
      },
      (trial, response) => ({
        ...usualOf(trial, response),
        b: 1.1 ** trial.condition,
        v: response === trial.stimulus ? 2.5 * 1.2 ** trial.load : 1.2 * 0.9 ** trial.load,
      }),
    ));

  test('with a parameter that depends on the observed response', () =>
    expectTextbook(
      { parameters: { b: '~ observedResponse' } },
      { 'b[left]': 1, 'b[right]': 1.4, A: 0.6, 'v[correct]': 2.5, 'v[error]': 1.2, t0: 0.15 },
      (trial, response) => ({
        ...usualOf(trial, response),
        b: trial.response === 'left' ? 1 : 1.4,
      }),
    ));

  const late = (trial, response) => usualOf(trial, response, 0.455);

  test('with a floor, which also holds before t0', () =>
    expectTextbook({ floor: 1e-4 }, { ...usual, t0: 0.455 }, late, {
      mix: (f) => Math.max(f, 1e-4),
    }));

  test.each([
    [0.05, {}],
    ['~ 1', { share: 0.05 }],
  ])('with contaminants whose share is %s', (share, effect) =>
    expectTextbook(
      { contaminant: { share, range: [0.1, 0.9] } },
      { ...usual, t0: 0.455, ...effect },
      late,
      {
        mix: (f, { rt }) => 0.95 * f + (rt <= 0.9 ? 0.05 / 0.8 / 2 : 0),
      },
    ),
  );
});

test.each(['reference', 'cpu'])(
  'b < A, rt ≤ t0 and a value out of bounds have no likelihood on %s',
  async (device) => {
    const model = lba({ bounds: { t0: { min: 0.05 }, v: { max: 4 } } });
    const changes = [{ A: 1.1 }, { t0: 0.6 }, { t0: 0.04 }, { 'v[error]': 4.1 }, {}];
    const values = await logLikelihoods(
      model,
      changes.map((change) => ({ subject: '7', ...usual, ...change })),
      device,
    );
    expect(values.map(Number.isFinite)).toEqual([false, false, false, false, true]);
  },
);

test.each(['reference', 'cpu'])('A may be 0 in a file of effects, on %s', async (device) => {
  const data = [{ subject: 1, response: 'a', rt: 1.2 }];
  const model = lba({ data, responses: ['a', 'b'], parameters: { b: 1, v: 1, t0: 0.2 } });
  const values = await logLikelihoods(
    model,
    [1e-4, 1e-12, 0].map((A) => ({ subject: 1, A })),
    device,
  );
  for (const value of values) expect(Math.exp(value)).toBeCloseTo(0.19947, 3);
});

test('shared parameters are one input, constants none, and equal cells and rows merge', async () => {
  const { likelihood } = (await loadModel(lba({ data: someTrials(['a', 'b', 'c'], 2000) })))
    .problem;
  const { density, trials, times } = likelihood;
  // b, A and t0; the winner's drift; and two losers, of which one may be correct.
  expect(density.inputs).toEqual({ parameter: 6, column: 1 });
  expect(new Set(trials.runCell).size).toBe(3 * 2);
  expect(trials.counts.length).toBeLessThan(1200);
  expect(trials.counts.reduce((total, count) => total + count)).toBe(2000);
  expect(times.onsets).toHaveLength(1);
});

test.each([
  { parameters: { b: 0.3 } },
  { parameters: { A: 3, t0: '~ condition * accumulator' } },
  { parameters: { b: '~ numeric(load)' }, links: { b: 'identity', t0: 'identity' } },
  { bounds: { t0: { min: 0.29 }, A: { min: 2 } } },
  {
    family: 'ddm',
    parameters: { b: undefined, A: undefined, v: '~ stimulus', a: '~ 1', z: '~ 1', sv: '~ 1' },
  },
])('every subject starts at a positive likelihood with %j', async (keys) => {
  const { problem, warnings } = await loadModel(JSON.parse(JSON.stringify(lba(keys))));
  const { density, trials } = problem.likelihood;
  const size = trials.effects;
  const logLikelihood = tracedLogLikelihood(density, trials);
  problem.subjects.forEach((_, j) =>
    expect(logLikelihood(j, problem.starts.subarray(j * size, (j + 1) * size))).toBeGreaterThan(
      -Infinity,
    ),
  );
  expect(warnings).toEqual([]);
});

test('a bounded link gives the likelihood of the same natural values, and refuses others', async () => {
  const row = { subject: 'p2', b: 1.2, A: 0.5, 'v[correct]': 2, 'v[error]': 1, t0: 0.2 };
  const plain = lba({ parameters: { b: '~ 1' } });
  const bounded = { ...plain, links: { b: { between: [0.5, 3] } } };
  expect((await logLikelihoods(bounded, [row]))[0]).toBeCloseTo(
    (await logLikelihoods(plain, [row]))[0],
    8,
  );
  expect(await refusal(() => logLikelihoods(bounded, [{ ...row, b: 3.1 }]))).toMatch(
    /between 0.5 and 3/,
  );
  const model = await loadModel(bounded);
  const values = model.drawPrior(new Random(['bounded']));
  const valueOf = (name) => values[model.parameters.findIndex((one) => one.name === name)];
  expect(valueOf('median.b')).toBeCloseTo(0.5 + 2.5 * Phi(valueOf('mu.b')), 12);
});

test('a continuous covariate keeps what the search over t0 needs', async () => {
  const { problem } = await loadModel(lba({ parameters: { b: '~ numeric(load)' }, floor: 1e-10 }));
  expect(problem['likelihood'].times).toMatchObject({
    onsets: [expect.any(Number)],
    passable: true,
    compressible: false,
  });
});
