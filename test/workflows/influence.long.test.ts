import { readFileSync } from 'node:fs';
import { logSumExp } from '../../src/numerics/log-sum.js';
import { Random } from '../../src/numerics/random.js';
import { logNormalDensity } from '../../src/numerics/special.js';
import { is2, is2Json } from '../support/command.js';
import { namedFiles } from '../support/scratch.js';

const file = namedFiles();
const one = ['--threads', 1];
// The last subject lies so far from the rest that the posterior without it is another.
const ys = [...new Random(['subjects']).normals(19).map((z) => 0.5 * z), 7];
const noises = [0.2, 1];
file('y.csv', ['subject,rt,response,y', ...ys.map((y, j) => [j, 1, j % 2, y])].join('\n'));

/** Each subject's y is its effect plus normal noise. */
function resultWith(noise) {
  const family = file(
    `${noise}.cjs`,
    `module.exports = {
      name: 'normal', kind: 'boundaries', parameters: { a: { link: 'identity' } }, columns: ['y'],
      logDensity: ({ parameters: { a }, columns: { y } }) =>
        y.sub(a).div(${noise}).square().mul(-0.5).add(${logNormalDensity(0, 0, noise)}),
    };`,
  );
  const keys = { family, data: 'y.csv', parameters: { a: '~ 1' } };
  const out = file(`result-${noise}.json`);
  is2Json(['estimate', file(`model-${noise}.json`, JSON.stringify(keys)), '--out', out, ...one]);
  return out;
}

/** The log evidence without each subject, by quadrature over μ ~ N(0, 1) and σ ~ half-t(2). */
function exactWithoutEach(noise) {
  const terms = ys.map(() => []);
  for (let logSd = -9; logSd < 4; logSd += 0.1) {
    const sd = Math.exp(logSd);
    const logMass = Math.log((0.1 * 0.04 * sd) / Math.SQRT2 / (1 + sd ** 2 / 2) ** 1.5);
    for (let mu = -3; mu < 3; mu += 0.04) {
      const each = ys.map((y) => logNormalDensity(y, mu, Math.hypot(sd, noise)));
      const all = each.reduce((sum, term) => sum + term, logMass + logNormalDensity(mu, 0, 1));
      each.forEach((term, j) => terms[j].push(all - term));
    }
  }
  return terms.map((own) => logSumExp(own));
}

let results;
beforeAll(() => void (results = noises.map(resultWith)));

test('the Bayes factor without each subject is the exact one, from a new run only for an outlier', () => {
  const found = is2Json(['influence', ...results, '--out', file('influence.json'), ...one]);
  const [first, second] = noises.map(exactWithoutEach);
  expect(found).toMatchObject({ kind: 'influence', verdict: 'reliable' });
  expect(found.subjects).toHaveLength(ys.length);
  for (const { subject, logBayesFactor, standardError, sources } of found.subjects) {
    const exact = first[subject] - second[subject];
    expect(Math.abs(logBayesFactor - exact)).toBeLessThan(4 * standardError);
    expect(sources).toEqual(Array(2).fill(subject === '19' ? 'new run' : 'reweighted'));
  }
  expect(is2(['report', file('influence.json'), '--out', file('page.html')]).status).toBe(0);
  expect(readFileSync(file('page.html'), 'utf8')).toContain('without 19');
});

test('results whose data have changed since are refused', () => {
  const changed = file('other.csv', readFileSync(file('y.csv'), 'utf8').replace(/7$/, '8'));
  const { status, stderr } = is2(['influence', ...results, '--data', changed, ...one]);
  expect([status, stderr]).toEqual([2, expect.stringMatching(/have changed since/)]);
});
