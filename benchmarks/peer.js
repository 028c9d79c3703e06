/** What the benchmarks share: the peers, and a measured run of the built command. */
const { execFileSync, spawnSync } = require('node:child_process');
const { existsSync, mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');

const root = join(__dirname, '..');

/** Real data and expected values live beside the checkout. */
function sharedPath(...parts) {
  const path = join(root, '..', 'shared', ...parts);
  if (!existsSync(path)) throw new Error(`This benchmark needs ${path}.`);
  return path;
}

/** A folder that is removed when the process ends. */
function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'is2-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

const hasRPackage = (name, env = process.env) =>
  spawnSync('Rscript', ['-e', `quit(status = !nzchar(system.file(package = "${name}")))`], { env })
    .status === 0;

/** Runs an R script of this folder, whose last line of output is JSON. */
function runR(script, args = [], env = process.env) {
  const { status, stdout, stderr } = spawnSync('Rscript', [join(__dirname, script), ...args], {
    encoding: 'utf8',
    env: { ...env, OMP_NUM_THREADS: '1', OPENBLAS_NUM_THREADS: '1' },
    maxBuffer: Infinity,
  });
  if (status !== 0) throw new Error(`${script} failed:\n${stderr}`);
  return JSON.parse(stdout.trim().split('\n').at(-1));
}

let measuredUnit;

/** The CPU seconds that rtdists' n1PDF needs for a million trials. It is measured once a run. */
function unit() {
  if (measuredUnit === undefined && !hasRPackage('rtdists')) {
    throw new Error("This benchmark needs R with rtdists (Debian's r-cran-rtdists).");
  }
  return (measuredUnit ??= runR('peer.R').seconds);
}

/** The last release, which whole jobs are timed against. */
const RELEASE = '295cc29';
let builtRelease = process.env.IS2_RELEASE;

/** The folder of a built copy of the release. It is made from git, unless IS2_RELEASE names one. */
function release() {
  if (builtRelease) return builtRelease;
  builtRelease = scratch();
  const archive = execFileSync('git', ['archive', RELEASE], { cwd: root, maxBuffer: Infinity });
  execFileSync('tar', ['-x'], { cwd: builtRelease, input: archive });
  execFileSync('npm', ['ci'], { cwd: builtRelease, stdio: 'ignore' });
  return builtRelease;
}

/**
 * Runs `is2 ...args --json` in a new process. Gives its JSON `result` and exit `status` (0, or 4
 * for an unreliable result), and from process start on: `cpuSeconds` over all threads,
 * `wallSeconds` and `peakBytes`.
 */
function runIs2(args, { env = process.env, cwd, from = root, node = [] } = {}) {
  const command = [join(from, 'dist', 'src', 'cli', 'main.js'), ...args.map(String), '--json'];
  const started = performance.now();
  const { status, output } = spawnSync(
    process.execPath,
    [...node, '--require', join(__dirname, 'peer-usage.js'), ...command],
    { encoding: 'utf8', env, cwd, stdio: ['ignore', 'pipe', 'pipe', 'pipe'], maxBuffer: Infinity },
  );
  const wallSeconds = (performance.now() - started) / 1000;
  const [, stdout, stderr, usage] = output;
  if (status !== 0 && status !== 4) {
    throw new Error(`is2 ${args.join(' ')} ended with ${status}:\n${stderr}`);
  }
  return { result: JSON.parse(stdout), status, stderr, wallSeconds, ...JSON.parse(usage) };
}

/** The CPU seconds of this process, over all its threads. */
function cpuSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/** The CPU seconds of one call, after a warm-up. */
async function timeCall(call, seconds = 0.5) {
  let mean;
  for (const duration of [0.3 * seconds, seconds]) {
    const start = cpuSeconds();
    let calls = 0;
    for (let round = 1; cpuSeconds() - start < duration; round = Math.ceil(calls / 4)) {
      for (let i = 0; i < round; i++, calls++) await call();
    }
    mean = (cpuSeconds() - start) / calls;
  }
  return mean;
}

/** Prints whether a claim holds. One that does not makes the script end with status 1. */
function claim(text, holds) {
  console.log(`${holds ? 'holds' : 'FAILS'}: ${text}`);
  if (!holds) process.exitCode = 1;
}

module.exports = {
  claim,
  cpuSeconds,
  hasRPackage,
  release,
  runIs2,
  runR,
  scratch,
  sharedPath,
  timeCall,
  unit,
};
