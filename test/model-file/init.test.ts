import { dirname } from 'node:path';
import { init } from '../../src/model-file/init/init.js';
import { check } from '../../src/workflows/inspect/check.js';
import { changed, choices, linesOf, trials } from '../data/support.js';
import { refusal, save, toCsv } from '../likelihoods/support.js';

/** The draft for these rows, and what `check` makes of it. */
async function drafted(rows, options = {}) {
  const data = save(Array.isArray(rows) ? toCsv(rows) : rows);
  const { text, warnings } = await init(data, { ...options, directory: dirname(data) });
  const file = save(text, 'yaml');
  return { ...(await check(file)), text, file, doubts: warnings.join('\n') };
}

const isMissed = (i) => i % 12 === 3;
const milliseconds = (rt) => Math.round(rt * 1000);
const accuracy = (row, i) => Number(!isMissed(i) && row.response === row.stimulus);

describe("each program's way to save a missed trial gives the same omissions", () => {
  const plain = changed(trials, ({ rt }, i) =>
    isMissed(i) ? { rt: '', response: '' } : { rt: milliseconds(rt) },
  );
  const programs = {
    'E-Prime': (row, i) => ({
      Subject: row.subject,
      Condition: row.condition,
      'Fixation.RT': 0,
      'Probe.CRESP': row.stimulus,
      'Probe.ACC': accuracy(row, i),
      'Probe.RESP': row.response,
      'Probe.RT': row.rt || 0,
      'Probe.RTTime': 9000 + 2000 * i,
    }),
    PsychoPy: (row, i) => ({
      corrAns: row.stimulus,
      'key_resp.keys': row.response || 'None',
      'key_resp.corr': accuracy(row, i),
      'key_resp.rt': row.rt && (row.rt / 1000).toFixed(4),
      participant: row.subject,
    }),
    OpenSesame: (row, i) => ({
      subject_nr: row.subject,
      correct: accuracy(row, i),
      correct_response: row.stimulus,
      response: row.response || 'None',
      response_time: row.rt || 3000 + i,
    }),
    Gorilla: (row, i) =>
      ['fixation', row.response ? 'response_keyboard' : 'timelimit_screen'].map((zone, k) => ({
        'Participant Public ID': '',
        'Participant Private ID': row.subject,
        'Zone Type': zone,
        'Reaction Time': k ? row.rt || 3000 : 500,
        Response: k ? row.response : '',
        Correct: k && accuracy(row, i),
        ANSWER: row.stimulus,
      })),
  };
  test.each(Object.keys(programs))('%s', async (program) => {
    const own = await drafted(plain.flatMap(programs[program]));
    const { fingerprint } = (await drafted(plain)).data;
    expect(own.data).toMatchObject({ trials: 48, fingerprint });
    expect(own.effects).toContain('v[correct]');
    expect(own.doubts).toMatch(/4 of the 48 trials .* is a guess/);
    expect(own.text).not.toMatch(/(ACC|corr|[cC]orrect) has the levels/);
  });
});

test.each([
  ['blank', (isStop) => ({ ssd: isStop ? 0.2 : '' })],
  ['a code', (isStop) => ({ SSD: isStop ? 0.2 : -1 })],
  ['that of the staircase', (isStop) => ({ type: isStop ? 'stop' : 'go', SSD: 0.2 })],
])('stop trials are kept where the delay of other trials is %s', async (_, delay) => {
  const rows = (own) =>
    changed(trials, (_, i) => ({
      ...own(i % 4 === 3),
      ...(isMissed(i) && { rt: '', response: '' }),
    }));
  const { model, data } = await drafted(rows(delay));
  const blank = await drafted(rows((isStop) => ({ ssd: isStop ? 0.2 : '' })));
  expect(model.family).toBe('stop-signal');
  expect(data).toEqual({ ...blank.data, trials: 48, dropped: 0 });
});

describe('feedback', () => {
  const bandit = trials.map(({ subject, response }, i) => ({
    subject,
    pair: i % 5 < 2 ? 'AB' : 'CD',
    trial: i,
    choice: response,
    reward: i % 3 ? 10 : 0,
  }));
  const timed = changed(bandit, (_, i) => ({ rt: trials[i].rt }));
  const learning = { feedback: 'reward', by: ['pair'], order: 'trial', initial: 5 };

  test.each([
    ['ddm', timed, {}, 'v[value]'],
    ['lba', timed, { family: 'lba' }, 'v[value]'],
    ['softmax', bandit, {}, 'u[value]'],
  ])('drafts a learner in the family %s', async (family, rows, options, effect) => {
    const { model, effects, doubts } = await drafted(rows, options);
    expect(model).toMatchObject({ family, learning });
    expect(effects).toEqual(expect.arrayContaining([effect, 'rate']));
    expect(doubts).toMatch(/anew for each pair/);
  });

  test('that only marks errors drafts no learner, and is no predictor', async () => {
    const marked = changed(trials, (row) => ({ feedback: Number(row.response === row.stimulus) }));
    expect((await drafted(marked)).text).not.toMatch(/learning|feedback/);
  });
});

test('a single response among blanks is a go/no-go task', async () => {
  const rows = trials.map(({ subject, response, rt }) =>
    response === 'left' ? { subject, key: 'space', rt } : { subject, key: '', rt: '' },
  );
  const { model, data } = await drafted(rows, { family: 'ddm' });
  expect([model.responses, data.trials]).toEqual([['nogo', 'space'], 48]);
});

test('the correct response is the upper boundary, also where only the sign shows it', async () => {
  const isRight = ({ response, stimulus }) => response === stimulus;
  const forms = {
    correct: (row) => ({ response: isRight(row) ? 'correct' : 'error', rt: row.rt }),
    0: (row) => ({ error: Number(!isRight(row)), rt: row.rt }),
    1: (row) => ({ rt: isRight(row) ? row.rt : -row.rt }),
  };
  for (const [upper, form] of Object.entries(forms)) {
    const rows = trials.map((row) => ({ subject: row.subject, ...form(row) }));
    const { model, data } = await drafted(rows, { family: 'ddm' });
    expect([model.responses[1], data.trials]).toEqual([upper, 48]);
  }
});

test('files with no column of subjects are one subject each', async () => {
  const files = [0, 1].map((half) =>
    save(
      toCsv(trials.slice(24 * half, 24 * half + 24).map(({ response, rt }) => ({ response, rt }))),
    ),
  );
  const { data } = await check(save((await init(files)).text, 'yaml'));
  expect(data).toMatchObject({ subjects: 2, trials: 48 });
});

test('no column that records the answer becomes a predictor', async () => {
  const long = changed(choices, ({ chosen }, i) => ({
    flag: chosen ? 'x' : 'o',
    paid: chosen * (i + 1),
  }));
  expect((await drafted(long)).effects).toEqual(['price', 'quality']);
  const binary = choices.map(({ subject, price, chosen }, i) => ({
    subject,
    price,
    gamble: chosen,
    outcome: chosen ? i - 20 : i % 2,
  }));
  expect((await drafted(binary)).effects).toEqual(['constant', 'price']);
});

test("Sawtooth's level numbers are factors, and the chosen concept may be given by its number", async () => {
  const rows = choices.map(({ subject, task, quality }, i) => ({
    sys_RespNum: subject,
    Task: task,
    Concept: 1 + (i % 3),
    'Att 1 - Brand': quality,
    Response: 1 + (task % 3),
  }));
  const { effects, data } = await drafted(rows);
  expect([effects, data.trials]).toEqual([[2, 3, 4].map((k) => `Att 1 - Brand[${k}]`), 16]);
});

test('numbered choices among named alternatives follow the columns, with a warning', async () => {
  const rows = choices.map(({ subject, price, quality }, i) => ({
    ID: subject,
    CAR_AV: 1,
    BUS_AV: 1,
    BUS_COST: price,
    CAR_COST: 400 * quality,
    CHOICE: i ? 1 + Number(i % 3 > 0) : 0,
  }));
  const { model, data, doubts } = await drafted(rows);
  expect(model.factors.picked.levels).toEqual({ BUS: 1, CAR: 2 });
  expect(data).toMatchObject({ trials: 47, dropped: 1 });
  expect(doubts).toMatch(/check it under factors/);
});

test('rows of labels are skipped, and a setting that a message names can be given', async () => {
  const [header, ...body] = linesOf(choices);
  const labelled = [header, 'Who,Which,What,Picked,In euros,Stars', ...body].join('\n');
  expect((await drafted(labelled)).model.read).toEqual({ skip: 1 });

  const quoted = toCsv(changed(trials, (_, i) => ({ note: 'x' + i })))
    .replace(',x5', ',"x5')
    .replace(',x25', ',x25"');
  const setting = /--set '(.*)'/.exec(await refusal(() => drafted(quoted)))[1];
  expect((await drafted(quoted, { set: [setting] })).data.trials).toBe(48);
});
