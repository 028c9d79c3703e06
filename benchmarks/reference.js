/** The expected values beside the checkout, and how a run is set against them. */
const { existsSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const Papa = require('papaparse');
const { release, runIs2, sharedPath } = require('./peer.js');

function references(folder = 'reference') {
  const text = readFileSync(sharedPath(folder, 'evidence.csv'), 'utf8');
  return Papa.parse(text, { header: true, dynamicTyping: true, skipEmptyLines: true }).data;
}

const referenceOf = (model, density = 'exact') =>
  references().find((row) => row.model === model && row.density === density) ??
  references('studies').find((row) => row.model === model);

/** The fourteen LBA models of the paper. */
const paperModels = () =>
  references().flatMap(({ model, density }) => (density === 'paper' ? [model] : []));

/** A shared model or study, or an example. */
const modelFile = (name) =>
  [sharedPath('models'), sharedPath('studies'), join(__dirname, '..', 'examples')]
    .map((folder) => join(folder, `${name}.yaml`))
    .find(existsSync);

/** Within four joint standard errors plus 0.03. */
const agrees = (a, b) =>
  Math.abs(a.logMarginalLikelihood - b.logMarginalLikelihood) <=
  4 * Math.hypot(a.standardError, b.standardError) + 0.03;

/** Runs `is2 estimate` on the cpu device, on one thread unless told otherwise, and prints a row. */
function measureFrom(from, label, model, options) {
  const run = runIs2(['estimate', model, '--device', 'cpu', '--threads', 1, ...options], { from });
  const { logMarginalLikelihood, standardError, verdict } = run.result;
  console.log(
    `${label.padEnd(36)} ${logMarginalLikelihood.toFixed(2)} ± ${standardError.toFixed(3)}  ${verdict}  ` +
      `${run.cpuSeconds.toFixed(1)} s  ${Math.round(run.peakBytes / 2 ** 20)} MB`,
  );
  return { ...run, label };
}

const measure = (label, model, ...options) => measureFrom(undefined, label, model, options);
const measureRelease = (label, model, ...options) =>
  measureFrom(release(), `${label}, release`, model, options);

/** The run of median cost among seeds 1 to IS2_SEEDS, by default 3, with `all` of them. */
function overSeeds(measurer, label, model, ...options) {
  const all = Array.from({ length: Number(process.env.IS2_SEEDS ?? 3) }, (_, i) =>
    measurer(`${label}, seed ${i + 1}`, model, ...options, '--seed', i + 1),
  );
  return { ...all.toSorted((a, b) => a.cpuSeconds - b.cpuSeconds)[all.length >> 1], all };
}

/** Runs the parts that the arguments name, or all of them. `part=text` gives the part that text. */
async function runParts(parts) {
  const words = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);
  const wanted = words.map((word) => word.split('='));
  const unknown = wanted.find(([name]) => !Object.hasOwn(parts, name));
  if (unknown)
    throw new Error(`No part "${unknown[0]}". Choose from ${Object.keys(parts).join(', ')}.`);
  for (const [name, argument] of wanted) await parts[name](argument);
}

module.exports = {
  agrees,
  measure,
  measureRelease,
  modelFile,
  overSeeds,
  paperModels,
  referenceOf,
  references,
  runParts,
};
