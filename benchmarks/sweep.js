/**
 * The 16 LBA models in which each of b, A, v and t0 does or does not depend on condition, on the
 * Forstmann data: one sweep on one thread, beside the release's.
 */
const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { claim, release, runIs2, scratch, sharedPath } = require('./peer.js');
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

function sweep(label, from) {
  const cwd = scratch();
  writeFileSync(join(cwd, 'space.json'), JSON.stringify(space));
  const run = runIs2(['sweep', 'space.json', '--out', 'sweep.json', '--threads', 1], { cwd, from });
  console.log(
    `${label}: ${run.cpuSeconds.toFixed(1)} CPU s, ${Math.round(run.peakBytes / 2 ** 20)} MB, ${run.result.verdict}`,
  );
  for (const { effect, logBayesFactor, standardError, verdict } of run.result.inclusion) {
    const factor = logBayesFactor === null ? 'none' : shown(logBayesFactor, standardError);
    console.log(`  log inclusion factor of ${effect}: ${factor}, ${verdict}`);
  }
  return run;
}

const [ours, theirs] = [sweep('This version'), sweep('The release', release())];
const ratio = theirs.cpuSeconds / ours.cpuSeconds;
claim(`the sweep is 4 times as fast as the release's (${ratio.toFixed(1)})`, ratio >= 4);
claim(
  'each model agrees with it',
  ours.result.models.every((model) =>
    agrees(
      model,
      theirs.result.models.find(({ name }) => name === model.name),
    ),
  ),
);
