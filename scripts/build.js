// Builds dist/, and first installs what a fresh clone lacks. It needs only Node and npm.
const { spawnSync } = require('node:child_process');
const { chmodSync, existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { bin, dependencies, devDependencies } = require('../package.json');

const root = join(__dirname, '..');

/** Output goes to standard error, so that `npm pack --json` stays JSON. */
function run(command, args, options) {
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: [0, 2, 2], ...options });
  if (error) console.error(`Cannot run ${command}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

function install() {
  const needed = Object.keys({ ...dependencies, ...devDependencies });
  if (needed.every((name) => existsSync(join(root, 'node_modules', name)))) return;
  console.error('Installing the dependencies, once.');
  // An outer npm hands down its own --global, --omit and --dry-run.
  const here = ['--global=false', '--location=project', '--prefix=.', '--dry-run=false'];
  const plain = ['--include=dev', '--ignore-scripts', '--no-save', '--no-audit', '--no-fund'];
  run('npm', ['install', '--loglevel=error', ...here, ...plain], {
    shell: process.platform === 'win32',
  });
}

/** The compiler leaves behind what it built from files that have since gone. */
function prune() {
  for (const file of readdirSync(join(root, 'dist'), { recursive: true })) {
    const source = file.replace(/\.(d\.ts|js)$/, '.ts');
    if (source !== file && !existsSync(join(root, source))) rmSync(join(root, 'dist', file));
  }
}

install();
run(process.execPath, [join(root, 'node_modules', 'typescript', 'bin', 'tsc')]);
prune();
chmodSync(join(root, bin.is2), 0o755);

// The JSON Schemas come from the code that checks the files, so they cannot fall behind it.
const { jsonSchema, schemaNames } = require('../dist/src/workflows/schemas/index.js');
mkdirSync(join(root, 'schemas'), { recursive: true });
for (const name of schemaNames) {
  writeFileSync(
    join(root, 'schemas', `${name}.json`),
    `${JSON.stringify(jsonSchema(name), null, 2)}\n`,
  );
}
