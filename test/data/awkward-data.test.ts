import { loadModel } from '../../src/model-file/load.js';
import { lba, refusal, save, someTrials, toCsv } from '../likelihoods/support.js';

const trials = someTrials();
const changed = (change) => trials.map((row, i) => ({ ...row, ...change(row, i) }));

describe('awkward data', () => {
  test.each([[[0, 1]], [[2, 1]], [[-1, 1]], [['word', 'nonword']]])(
    'responses coded %j give the same problem',
    async (codes) => {
      const code = (level) => codes[Number(level === 'right')];
      const data = changed((row) => ({
        response: code(row.response),
        stimulus:
          typeof codes[0] === 'number'
            ? code(row.stimulus).toFixed(1)
            : code(row.stimulus).toUpperCase(),
      }));
      expect((await loadModel(lba({ data }))).problem).toEqual((await loadModel(lba())).problem);
    },
  );

  test.each([
    ['no errors', (row) => row.subject !== '7' || row.response === row.stimulus],
    ['an empty cell', (row) => row.subject !== '7' || row.condition !== 2],
    ['one trial', (row, i) => row.subject !== '7' || i === 3],
    ['no fellows', (row) => row.subject === '7'],
  ])('a subject with %s keeps every effect and every trial', async (_, kept) => {
    const data = trials.filter(kept);
    const { effects, subjects, warnings, problem } = await loadModel(lba({ data }));
    const expected = subjects.length > 1 ? [] : [expect.stringMatching(/one subject/)];
    expect([effects.length, subjects.includes('7'), warnings]).toEqual([7, true, expected]);
    expect(problem.likelihood.trials.counts.reduce((a, b) => a + b)).toBe(data.length);
  });

  test('stimuli that match no response are refused with both lists, and can be recoded', async () => {
    const data = changed((row) => ({ stimulus: row.stimulus[0].toUpperCase() }));
    expect(await refusal(() => loadModel(lba({ data })))).toMatch(
      /are L, R and .* are left, right/,
    );
    const factors = { side: { from: 'stimulus', levels: { left: 'L', right: 'R' } } };
    const model = await loadModel(lba({ data, factors, columns: { stimulus: 'side' } }));
    expect(model.problem).toEqual((await loadModel(lba())).problem);
  });

  test('milliseconds are refused naming rtUnit, and with it are the same data', async () => {
    const data = changed(({ rt }) => ({ rt: Math.round(rt * 1000) }));
    expect(await refusal(() => loadModel(lba({ data })))).toMatch(/rtUnit: ms/);
    const [model, plain] = [await loadModel(lba({ data, rtUnit: 'ms' })), await loadModel(lba())];
    expect([model.problem, model.data]).toEqual([plain.problem, plain.data]);
  });

  test.each(['', 'NA', 0, -0.2])(
    'a time of %j is refused with its row and the rule that drops it',
    async (rt) => {
      const data = save(toCsv(changed((_, i) => i === 5 && { rt })));
      const message = await refusal(() => loadModel(lba({ data })));
      expect(message).toMatch(/row 7/);
      const set = [`keep=${/keep: (\{.*\})/.exec(message)[1]}`];
      expect((await loadModel(lba({ data }), { set })).data).toMatchObject({
        trials: 159,
        dropped: 1,
      });
    },
  );

  test.each([
    ['a between-subject column', { parameters: { A: '~ group' } }, () => ({}), /under groups/],
    [
      'one very fast trial',
      {},
      (_, i) => i === 5 && { rt: 0.05 },
      /row 6: .* caps t0 of subject "p2"/,
    ],
    [
      'a stray response',
      {},
      (_, i) => i === 5 && { response: 'left.' },
      /row 6: the response "left."/,
    ],
    [
      'one subject in milliseconds',
      {},
      ({ subject, rt }) => subject === '7' && { rt: rt * 1000 },
      /rtUnit/,
    ],
    [
      'a column of accuracy',
      { parameters: { b: '~ ok' } },
      (row) => ({ ok: row.stimulus === row.response }),
      /ok follows from the response/,
    ],
    [
      'a constant t0 past the fastest trial',
      { parameters: { t0: 0.5 } },
      () => ({}),
      /No values with a positive/,
    ],
    ['observedResponse', { parameters: { b: '~ observedResponse' } }, () => ({}), /integrate to 1/],
    ["the paper's density", { density: 'paper' }, () => ({}), /not a probability density/],
  ])('%s gives a warning', async (_, keys, change, message) => {
    const { warnings } = await loadModel(lba({ ...keys, data: changed(change) }));
    expect(warnings).toContainEqual(expect.stringMatching(message));
  });
});
