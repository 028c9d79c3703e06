import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Random } from '../../../src/numerics/random.js';

function write(folder, name, rows) {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, name), `${rows.join('\n')}\n`);
  return join(folder, name);
}

export const writeJson = (folder, name, value) => write(folder, name, [JSON.stringify(value)]);

/** An LBA in which `condition` moves the threshold alone, and `block` moves nothing. */
export function writeTrials(folder, subjects = 8, trials = 80) {
  const random = new Random(['swept trials']);
  const rows = ['subject,condition,block,stimulus,response,rt'];
  for (let subject = 1; subject <= subjects; subject++) {
    const thresholds = [1.6, 1.1].map((b) => b * Math.exp(0.15 * random.normal()));
    const drift = 3.5 * Math.exp(0.2 * random.normal());
    for (let trial = 0; trial < trials; trial++) {
      const [stimulus, condition, block] = [trial % 2, (trial >> 1) % 2, (trial >> 2) % 2];
      const [right, wrong] = [drift, 1.5].map(
        (mean) =>
          (thresholds[condition] - 0.5 * random.uniform()) / Math.max(mean + random.normal(), 0.01),
      );
      const response = (stimulus + (right < wrong ? 0 : 1)) % 2;
      const rt = (0.2 + Math.min(right, wrong)).toFixed(3);
      rows.push([subject, condition + 1, block + 1, stimulus, response, rt].join());
    }
  }
  return write(folder, 'trials.csv', rows);
}

/** Choices among three, in which the taste for `speed` varies, that for `cost` does not, and `noise` has none. */
export function writeChoices(folder, subjects = 30, tasks = 10) {
  const random = new Random(['swept choices']);
  const rows = ['subject,task,alternative,chosen,speed,cost,noise'];
  for (let subject = 1; subject <= subjects; subject++) {
    const taste = 1 + 1.5 * random.normal();
    for (let task = 1; task <= tasks; task++) {
      const options = [0, 1, 2].map(() => Array.from(random.normals(3), (x) => +x.toFixed(2)));
      const utilities = options.map(
        ([speed, cost]) => taste * speed - cost - Math.log(-Math.log(random.uniform())),
      );
      const best = utilities.indexOf(Math.max(...utilities));
      options.forEach((option, a) =>
        rows.push([subject, task, a, Number(a === best), ...option].join()),
      );
    }
  }
  return write(folder, 'choices.csv', rows);
}

export const choiceColumns = {
  subject: 'subject',
  task: 'task',
  alternative: 'alternative',
  chosen: 'chosen',
};

export const lbaWith = (parameters, rest = {}) => ({
  family: 'lba',
  data: 'trials.csv',
  parameters: { b: '~ 1', A: 0.5, v: { correct: '~ 1', error: 1.5 }, t0: 0.2, ...parameters },
  ...rest,
});
