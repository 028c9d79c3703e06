/**
 * The 16 LBA models in which each of b, A, v and t0 does or does not depend on condition, on the
 * Forstmann data: one sweep beside 16 separate runs, all with default options on one thread. A separate
 * run is cut off after ten minutes, which can only understate the saving.
 */
const { readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { claim, runIs2, scratch, sharedPath } = require('./peer.js');
const { agrees } = require('./reference.js');

const space = {
  family: 'lba',
  data: sharedPath('data', 'forstmann.csv'),
  columns: { subject: 'subject', rt: 'rt', response: 'resp', stimulus: 'stim' },
  parameters: {
    b: ['~ 1', '~ condition'],
    A: ['~ 1', '~ condition'],
    v: ['~ match', '~ condition:match'],
    t0: ['~ 1', '~ condition'],
  },
};

const shown = (value, error) => `${value.toFixed(2)} ± ${error.toFixed(2)}`;

function runSeparately(folder, model) {
  const { model: keys, run } = JSON.parse(readFileSync(join(folder, model.file), 'utf8'));
  writeFileSync(join(folder, 'model.json'), JSON.stringify(keys));
  const { result, cpuSeconds } = runIs2(
    ['estimate', 'model.json', '--threads', 1, '--max-time', 600],
    { cwd: folder },
  );
  console.log(
    `${model.name}\n  sweep ${shown(model.logMarginalLikelihood, model.standardError)} ` +
      `${model.verdict}, ${run.draws} draws; alone ` +
      `${shown(result.logMarginalLikelihood, result.standardError)} ${result.verdict}, ` +
      `${result.run.draws} draws, ${cpuSeconds.toFixed(1)} s`,
  );
  return { cpuSeconds, agreed: agrees(result, model) };
}

const folder = scratch();
writeFileSync(join(folder, 'space.json'), JSON.stringify(space));
const command = ['sweep', 'space.json', '--out', 'sweep.json', '--threads', 1];
const { result, cpuSeconds, peakBytes } = runIs2(command, { cwd: folder });
console.log(
  `Sweep: ${cpuSeconds.toFixed(1)} CPU s, ${Math.round(peakBytes / 2 ** 20)} MB, ${result.verdict}`,
);
for (const { effect, logBayesFactor, standardError, verdict } of result.inclusion) {
  const factor = logBayesFactor === null ? 'none' : shown(logBayesFactor, standardError);
  console.log(`  log inclusion factor of ${effect}: ${factor}, ${verdict}`);
}
console.log(
  `The same command again: ${runIs2(command, { cwd: folder }).cpuSeconds.toFixed(1)} CPU s`,
);

const separate = result.models.map((model) => runSeparately(folder, model));
const total = separate.reduce((sum, run) => sum + run.cpuSeconds, 0);
console.log(
  `Separate runs: ${total.toFixed(1)} CPU s, ${(total / cpuSeconds).toFixed(2)} times the sweep`,
);
claim('all 16 models are estimated in one command', result.models.length === 16);
claim('the sweep costs less than the separate runs', cpuSeconds < total);
claim(
  'each model agrees with its separate run',
  separate.every(({ agreed }) => agreed),
);
