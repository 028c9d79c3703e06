/** The expected values beside the checkout, and how a run is set against them. */
const { readFileSync } = require('node:fs');
const Papa = require('papaparse');
const { runIs2, sharedPath, unit } = require('./peer.js');

function references() {
  const text = readFileSync(sharedPath('reference', 'evidence.csv'), 'utf8');
  return Papa.parse(text, { header: true, dynamicTyping: true, skipEmptyLines: true }).data;
}

const referenceOf = (model, density = 'exact') =>
  references().find((row) => row.model === model && row.density === density);

/** The fourteen LBA models of the paper. */
const paperModels = () =>
  references().flatMap(({ model, density }) => (density === 'paper' ? [model] : []));

const modelFile = (name) => sharedPath('models', `${name}.yaml`);

/** Within four joint standard errors plus 0.03. */
const agrees = (a, b) =>
  Math.abs(a.logMarginalLikelihood - b.logMarginalLikelihood) <=
  4 * Math.hypot(a.standardError, b.standardError) + 0.03;

/** Runs `is2 estimate` on the cpu device, on one thread unless told otherwise, and prints a row. */
function measure(label, model, ...options) {
  const run = runIs2(['estimate', model, '--device', 'cpu', '--threads', 1, ...options]);
  const { logMarginalLikelihood, standardError, verdict } = run.result;
  const units = run.cpuSeconds / unit();
  console.log(
    `${label.padEnd(28)} ${logMarginalLikelihood.toFixed(2)} ± ${standardError.toFixed(3)}  ${verdict}  ` +
      `${run.cpuSeconds.toFixed(1)} s  ${units.toFixed(1)} units  ${Math.round(run.peakBytes / 2 ** 20)} MB`,
  );
  return { ...run, label, units };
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

module.exports = { agrees, measure, modelFile, paperModels, referenceOf, references, runParts };
