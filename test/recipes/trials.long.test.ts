// Log-normal races in which the wrong accumulator never wins, so that the evidence is a double integral.
import { logSumExp } from '../../src/numerics/log-sum.js';
import { Random } from '../../src/numerics/random.js';
import { logNormalDensity } from '../../src/numerics/special.js';
import { is2Json } from '../support/command.js';
import { namedFiles } from '../support/scratch.js';

const file = namedFiles();
const [M, S, FLOOR] = [-2, 0.5, 1e-8];

function estimateOf(name, subjects, keys) {
  const rows = subjects.flatMap((trials, j) =>
    trials.map(({ x, rt }, i) => [j, i % 2, i % 2, x, rt]),
  );
  const data = file(`${name}.csv`, ['subject,stimulus,response,x,rt', ...rows].join('\n'));
  const model = JSON.stringify({ family: 'lnr', data, pooling: 'none', ...keys });
  return is2Json(['estimate', file(`${name}.json`, model), '--threads', 1]);
}

function logDensity(rt, t0, m) {
  const logTime = Math.log(rt - t0);
  return rt > t0 ? logNormalDensity(logTime, m, S) - logTime : -Infinity;
}

/** By the trapezoid rule over two effects. Each axis has a normal prior, and a range to sum over. */
function logEvidence(axes, logLikelihood) {
  const [first, second] = axes.map(({ mean, sd, from, to, steps }) =>
    Array.from({ length: steps + 1 }, (_, i) => {
      const value = from + ((to - from) * i) / steps;
      return [value, Math.log((to - from) / steps) + logNormalDensity(value, mean, sd)];
    }),
  );
  return logSumExp(
    first.flatMap(([a, mass]) => second.map(([b, more]) => mass + more + logLikelihood(a, b))),
  );
}

function expectAgreement({ logMarginalLikelihood, standardError, verdict }, exact) {
  expect(verdict).toBe('reliable');
  expect(Math.abs(logMarginalLikelihood - exact)).toBeLessThan(4 * standardError);
}

const total = (values) => values.reduce((sum, value) => sum + value);
const priorOf = ({ mean, sd }) => ({ mean, sd });

test('the modes on both sides of a fast guess count, though t0 depends on a covariate far from zero', () => {
  const random = new Random(['guesses']);
  const subjects = [0.02, 0.06, 0.1].map((gap) =>
    Array.from({ length: 60 }, (_, i) => {
      const x = 4 + 2 * random.uniform();
      const t0 = Math.exp(-1.9 + 0.25 * x);
      return { x, rt: i < 1 ? t0 - gap : t0 + Math.exp(M + S * random.normal()) };
    }),
  );
  // Each subject has a mode with t0 below its guess, and one beyond it.
  const level = { mean: -3, sd: 0.3 };
  const slope = { mean: 0.25, sd: 0.03, from: 0.1, to: 0.4, steps: 120 };
  // The level is summed over at x = 5, where it hardly depends on the slope.
  const atFive = { mean: 0, sd: 1, from: -1.6, to: -0.4, steps: 360 };
  const exact = subjects.map((trials) =>
    logEvidence([atFive, slope], (middle, b) =>
      trials.reduce(
        (sum, { x, rt }) =>
          sum + Math.max(Math.log(FLOOR), logDensity(rt, Math.exp(middle + b * (x - 5)), M)),
        logNormalDensity(middle - 5 * b, level.mean, level.sd) - logNormalDensity(middle, 0, 1),
      ),
    ),
  );
  const result = estimateOf('guesses', subjects, {
    floor: FLOOR,
    parameters: { m: { correct: M, error: 5 }, s: S, t0: '~ 1 + numeric(x)' },
    priors: { mu: { t0: level, 't0[x]': priorOf(slope) } },
  });
  expectAgreement(result, total(exact));
});

test('compressed trials give the evidence of all trials', () => {
  const random = new Random(['compressed']);
  const subjects = [0.3, 0.4].map((t0) =>
    Array.from({ length: 400 }, () => ({ x: 0, rt: t0 + Math.exp(M + S * random.normal()) })),
  );
  const m = { mean: -2, sd: 1, from: M - 0.35, to: M + 0.35, steps: 50 };
  const t0 = { mean: -1, sd: 1, from: -1.35, to: -0.8, steps: 150 };
  const exact = subjects.map((trials) =>
    logEvidence([m, t0], (mean, logT0) =>
      trials.reduce((sum, { rt }) => sum + logDensity(rt, Math.exp(logT0), mean), 0),
    ),
  );
  const result = estimateOf('compressed', subjects, {
    parameters: { m: { correct: '~ 1', error: 5 }, s: S, t0: '~ 1' },
    priors: { mu: { m: priorOf(m), t0: priorOf(t0) } },
  });
  expect(result.run.details.trialsAfterCompression).toBeLessThan(100);
  expectAgreement(result, total(exact));
});
