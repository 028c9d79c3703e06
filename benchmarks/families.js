/**
 * Whether `recover` finds each family's parameters, on small sets from informative priors:
 * node benchmarks/families.js [PATTERN] [SETS]
 */
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const Papa = require('papaparse');
const { parse } = require('yaml');
const { recover } = require('../dist/src/index.js');
const { claim } = require('./peer.js');

const SUBJECTS = 4;
const TRIALS = 40;
const examples = join(__dirname, '..', 'examples');

/** An example on the start of its design, with these prior means and any other keys. */
function small(example, means, changes = {}) {
  const keys = parse(readFileSync(join(examples, `${example}.yaml`), 'utf8'));
  const text = readFileSync(join(examples, keys.data), 'utf8');
  const rows = Papa.parse(text, { header: true, skipEmptyLines: true }).data;
  const subjects = [...new Set(rows.map(({ subject }) => subject))].slice(0, SUBJECTS);
  const mu = Object.entries(means).map(([name, mean]) => [name, { mean, sd: 0.3 }]);
  return {
    ...keys,
    family: keys.family.startsWith('.') ? join(examples, keys.family) : keys.family,
    data: subjects.flatMap((one) => rows.filter(({ subject }) => subject === one).slice(0, TRIALS)),
    covariance: 'diagonal',
    priors: { mu: Object.fromEntries(mu), covariance: { df: 10, scale: 0.2 } },
    ...changes,
  };
}

const full = { v: '~ 1', a: '~ 1', t0: '~ 1', sv: '~ 1', sz: '~ 1', st0: '~ 1' };
const race = { B: 0, v: 0.7, t0: -1.6 };
const FAMILIES = {
  softmax: small('learning', { u: 3, rate: -0.8 }),
  'learning diffusion': small('learning-ddm', { v: 2, a: 0.3, t0: -1.3, rate: -0.8 }),
  'own, without times': small('prospect', { rho: -0.2, lambda: 0.3, beta: 0 }),
  'own, with state': small('habit', { strength: 0.5, speed: -0.5 }),
  deadline: small('deadline', race),
  window: small('rdm', race, {
    parameters: { B: '~ 1', v: '~ match', t0: '~ 1' },
    window: { min: 0.2, max: 1.5 },
  }),
  'go/no-go': small('go-nogo', { v: 0.5, a: 0.3, t0: -1.3 }),
  'stop-signal': small('stop-signal', {
    mu: -0.7,
    sigma: -3,
    tau: -2.3,
    muStop: -1.7,
    triggerFailure: -1.3,
  }),
  'full diffusion': small(
    'ddm-full',
    { v: 1, a: 0.3, t0: -1.3, sv: -0.3, sz: -0.7, st0: -2.2 },
    { parameters: full, shared: ['sv', 'sz'] },
  ),
};

async function main(pattern = '', sets = 50) {
  for (const [name, model] of Object.entries(FAMILIES).filter(([name]) => name.match(pattern))) {
    const before = process.cpuUsage();
    const study = await recover([model], { sets: Number(sets), device: 'cpu', threads: 1 });
    const { user, system } = process.cpuUsage(before);
    const coverages = study.parameters.map(({ coverage }) => coverage);
    const reliable = study.sets.filter(({ verdict }) => verdict === 'reliable').length;
    for (const warning of study.warnings) console.log(`warning: ${warning}`);
    claim(
      `${name}: 90% intervals cover within 3 binomial errors (${Math.min(...coverages)} to ${Math.max(...coverages)} ` +
        `for ${coverages.length} parameters; ${reliable} of ${sets} sets reliable; ${((user + system) / 1e6).toFixed(0)} CPU-s)`,
      study.failed.length === 0 &&
        coverages.every((share) => Math.abs(share - 0.9) <= 3 * Math.sqrt(0.09 / sets)),
    );
  }
}

void main(...process.argv.slice(2));
