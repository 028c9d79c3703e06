import { parse } from 'yaml';
import { loadModel } from '../../src/model-file/load.js';
import { lba, refusal, save, someTrials, toCsv } from '../likelihoods/support.js';

export const trials = someTrials(undefined, 48);

/** Three alternatives in each of 16 tasks. */
export const choices = Array.from({ length: 48 }, (_, i) => ({
  subject: 1 + Math.floor(i / 12),
  task: 1 + Math.floor(i / 3),
  alternative: 'xyz'[i % 3],
  chosen: Number(i % 3 === Math.floor(i / 3) % 3),
  price: [750, 1250, 900, 1500, 2000][(i * 7) % 5],
  quality: 1 + ((i * 5) % 4),
}));

export const logit = { family: 'mixed-logit', fixed: ['price', 'quality'] };
export const race = lba({ data: undefined });

export const changed = (rows, change) => rows.map((row, i) => ({ ...row, ...change(row, i) }));
export const linesOf = (rows) => toCsv(rows).trimEnd().split('\n');

export const load = (keys, contents) => loadModel(keys, { data: save(contents) });

/** What must be equal for two files to give the same results. */
export const essence = ({ problem, data }) => ({ problem, fingerprint: data.fingerprint });

/** The model with the first setting that a message advises. */
export const follow = (keys, message) => ({
  ...keys,
  ...parse(/\b(read|keep|derive): \{(?:[^{}]|\{[^{}]*\})*\}/.exec(message)[0]),
});

/** Loads a file that must be refused, and then with the key that its message names. */
export async function afterAdvice(keys, contents, cause) {
  const message = await refusal(() => load(keys, contents));
  expect(message).toMatch(cause);
  return load(follow(keys, message), contents);
}
