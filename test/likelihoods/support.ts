import { formatRows } from '../../src/data/write.js';
import { InputError } from '../../src/errors.js';
import { Random } from '../../src/numerics/random.js';
import { loglik } from '../../src/workflows/inspect/loglik.js';
import { numberedFiles } from '../support/scratch.js';

export const save = numberedFiles();

export const toCsv = formatRows;

/** Arbitrary trials of four subjects, with no model behind them. */
export function someTrials(responses = ['left', 'right'], count = 160) {
  const random = new Random([1, 'trials']);
  return Array.from({ length: count }, (_, i) => {
    const stimulus = responses[random.integer(responses.length)];
    return {
      subject: ['p10', 'p2', '007', '7'][i % 4],
      age: [21, 34, 34, 58][i % 4],
      group: ['young', 'young', 'old', 'old'][i % 4],
      condition: 1 + random.integer(3),
      load: Number(random.normal().toFixed(3)),
      stimulus,
      response: random.uniform() < 0.7 ? stimulus : responses[random.integer(responses.length)],
      rt: Number((0.3 + 0.1 * random.gamma(3)).toFixed(2)),
    };
  });
}

/** An LBA on those trials. `parameters` adds to the usual ones. */
export const lba = ({ parameters = {}, ...keys } = {}) => ({
  family: 'lba',
  data: someTrials(),
  parameters: { b: '~ condition', A: '~ 1', v: '~ match', t0: '~ 1', ...parameters },
  ...keys,
});

export const logLikelihoods = (model, rows, device = 'reference') =>
  loglik(model, { effects: save(toCsv(rows)), device });

/** The message of the InputError that an action must end in. */
export async function refusal(action) {
  const error = await (async () => action())().then(
    () => undefined,
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(InputError);
  return error.message;
}
