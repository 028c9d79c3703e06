import { loadModel } from '../../../src/model-file/load.js';
import { Random } from '../../../src/numerics/random.js';
import { estimate } from '../../../src/workflows/estimate/index.js';

export const run = (model, options = {}) =>
  estimate(model, { device: 'cpu', threads: 1, ...options });

/** Long rows with standard normal attributes, in which the first alternative is chosen. */
export function longDesign(subjects, tasks, alternatives, attributes) {
  const random = new Random([subjects, tasks, 'design']);
  const rows = [];
  for (let subject = 1; subject <= subjects; subject++) {
    for (let task = 1; task <= tasks; task++) {
      for (let alternative = 1; alternative <= alternatives; alternative++) {
        const values = attributes.map((name) => [name, Number(random.normal().toFixed(2))]);
        const chosen = Number(alternative === 1);
        rows.push({ subject, task, alternative, chosen, ...Object.fromEntries(values) });
      }
    }
  }
  return rows;
}

/** The same model, with choices simulated from these parameters. */
export async function simulated(keys, parameters) {
  const model = await loadModel(keys);
  const { columns, rows } = model.simulate({ parameters, random: new Random([1, 'data']) }).data;
  const data = rows.map((row) => Object.fromEntries(columns.map((name, i) => [name, row[i]])));
  return { ...keys, data };
}

/** Each subject's tasks, as lists of rows. */
export function tasksBySubject(rows) {
  const subjects = {};
  for (const row of rows) ((subjects[row.subject] ??= {})[row.task] ??= []).push(row);
  return Object.values(subjects).map((tasks) => Object.values(tasks));
}

/** The probability of a subject's choices, straight from the logit formula. */
export function choiceProbability(tasks, utility) {
  let probability = 1;
  for (const rows of tasks) {
    const chosen = utility(rows.find((row) => Number(row.chosen)));
    probability /= rows.reduce((sum, row) => sum + Math.exp(utility(row) - chosen), 0);
  }
  return probability;
}

/** Within four joint standard errors. */
export function expectAgreement(result, value, error = 0, slack = 0) {
  const distance = Math.abs(result.logMarginalLikelihood - value);
  expect(distance).toBeLessThan(4 * Math.hypot(result.standardError, error) + slack);
}
