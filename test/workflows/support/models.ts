import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Random } from '../../../src/numerics/random.js';

const observations = [0.3, 1.9, 1.2, 0.8];
const count = observations.length;
const sum = observations.reduce((a, b) => a + b);
const squares = observations.reduce((a, b) => a + b * b, 0);

export const noisyMeanEvidence =
  -0.5 * (count * Math.log(2 * Math.PI) + Math.log(count + 1) + squares - sum ** 2 / (count + 1));

function writeModel(folder, rows, keys) {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'data.csv'), `${rows.join('\n')}\n`);
  writeFileSync(join(folder, 'model.json'), JSON.stringify({ data: 'data.csv', ...keys }));
  return join(folder, 'model.json');
}

/** Each of these writes a model file with its data, and returns its path. */
export function noisyMean(folder, name = 'noisy') {
  const model = writeModel(folder, ['y', ...observations], { name, family: './noisy-mean.cjs' });
  copyFileSync(join(__dirname, 'noisy-mean.cjs'), join(folder, 'noisy-mean.cjs'));
  return model;
}

export function smallLba(folder) {
  const random = new Random(['small LBA']);
  const rows = ['subject,stimulus,response,rt'];
  for (let subject = 1; subject <= 4; subject++) {
    const threshold = Math.exp(0.2 * random.normal());
    const drift = 3 * Math.exp(0.2 * random.normal());
    for (let trial = 0; trial < 120; trial++) {
      const [right, wrong] = [drift, 1.5].map(
        (mean) => (threshold - 0.5 * random.uniform()) / Math.max(mean + random.normal(), 0.1),
      );
      const response = (trial + (right < wrong ? 0 : 1)) % 2;
      rows.push(`${subject},${trial % 2},${response},${(0.2 + Math.min(right, wrong)).toFixed(3)}`);
    }
  }
  return writeModel(folder, rows, {
    family: 'lba',
    columns: { subject: 'subject', rt: 'rt', response: 'response', stimulus: 'stimulus' },
    parameters: { b: '~ 1', A: 0.5, v: { correct: '~ 1', error: 1.5 }, t0: 0.2 },
  });
}
