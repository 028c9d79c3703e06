/**
 * Reading and building an LBA on the Forstmann data, and on ten and a hundred times as many rows.
 *
 *   node benchmarks/reading.js
 *
 * Each size is read in a process of its own. It takes about 10 CPU-seconds.
 */
const { execFileSync } = require('node:child_process');
const { readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { claim, cpuSeconds, scratch, sharedPath } = require('./peer.js');

/** Copies of the data under new subjects' names, with times that differ so that none collapse. */
function enlarge(copies) {
  const [header, ...lines] = readFileSync(sharedPath('data', 'forstmann.csv'), 'utf8')
    .trim()
    .split('\n');
  // Every copy is equally long, so that ten times the rows are ten times the bytes.
  const copy = (_, k) => lines.map((line) => `${100 + k}-${line.trim()}${100 + k}`).join('\n');
  return [header, ...Array.from({ length: copies }, copy)].join('\n');
}

async function measure(data) {
  const held = () => {
    global.gc();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return (heapUsed + arrayBuffers) / 2 ** 20;
  };
  const started = cpuSeconds();
  const { loadModel } = require('../dist/src/model-file/load.js');
  // A small file first, so that the figures are of the data and not of loading the code.
  await loadModel(sharedPath('models', 'few-trials.yaml'));
  const startUp = cpuSeconds() - started;
  const before = { held: held(), seconds: cpuSeconds() };
  const model = await loadModel(sharedPath('models', 'forstmann-3.yaml'), { data });
  return {
    startUp,
    time: cpuSeconds() - before.seconds,
    memory: held() - before.held,
    peak: process.resourceUsage().maxRSS / 1024,
    rows: model.data.trials,
  };
}

function main() {
  const folder = scratch();
  const runs = [1, 10, 100].map((copies) => {
    const file = join(folder, 'data.csv');
    writeFileSync(file, enlarge(copies));
    const run = JSON.parse(
      execFileSync(process.execPath, ['--expose-gc', __filename, file], { encoding: 'utf8' }),
    );
    console.log(
      `${run.rows} rows: ${run.time.toFixed(2)} CPU-s after ${run.startUp.toFixed(2)} of start-up; ` +
        `the model holds ${run.memory.toFixed(1)} MB, and the process peaks at ${run.peak.toFixed(0)} MB`,
    );
    return run;
  });
  for (const key of ['time', 'memory', 'peak']) {
    const ratios = [1, 2].map((i) => runs[i][key] / runs[i - 1][key]);
    const text = ratios.map((ratio) => ratio.toFixed(1)).join(' and then ');
    claim(
      `ten times the rows take about ten times the ${key} at most: ${text}`,
      Math.max(...ratios) < 12,
    );
  }
}

if (process.argv[2]) measure(process.argv[2]).then((run) => console.log(JSON.stringify(run)));
else main();
