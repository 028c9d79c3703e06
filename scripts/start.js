// `npm start`: three models of the simulated data in examples/, compared and drawn.
const { spawnSync } = require('node:child_process');
const { join } = require('node:path');
const { bin } = require('../package.json');

const root = join(__dirname, '..');
const MODELS = ['lba-null', 'lba-drift', 'lba-threshold'];
const resultOf = (model) => `results/${model}.json`;

function is2(args, output = 'inherit') {
  console.log(`\n$ is2 ${args.join(' ')}`);
  const stdio = ['ignore', output, 'inherit'];
  const { status } = spawnSync(process.execPath, [bin.is2, ...args], { cwd: root, stdio });
  if (status !== 0) process.exit(status ?? 1);
}

console.log('The data were simulated from lba-threshold, in which the threshold varies.');
for (const model of MODELS) {
  // One estimate is shown in full.
  const output = model === MODELS.at(-1) ? 'inherit' : 'ignore';
  is2(['estimate', `examples/${model}.yaml`, '--out', resultOf(model)], output);
}
is2(['compare', ...MODELS.map(resultOf)]);
is2(['report', ...MODELS.map(resultOf), '--out', 'results/report.html']);
