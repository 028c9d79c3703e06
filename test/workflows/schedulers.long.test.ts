import { spawnSync } from 'node:child_process';
import { chmodSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { allowedCores, gpuAllowed } from '../../src/node/allocation.js';
import { shellWord, writeSlurmJobs } from '../../src/workflows/slurm.js';
import { is2, is2Json, main, substance } from '../support/command.js';
import { findProgram, testIf } from '../support/programs.js';
import { scratch } from '../support/scratch.js';
import { projectRoot } from '../support/shared.js';
import { noisyMean } from './support/models.js';

const folder = scratch();
const withSlurm = join(projectRoot, '.ci', 'with-slurm');
const awkward = `it's a "run" $HOME $(touch oops) \`touch oops\` 50%`;

test('any text reaches a command as one unchanged word', () => {
  const unit = fc.constantFrom(...'a \t\n\'"`$\\;&|*?~#!(){}<>=%é');
  const words = fc.sample(fc.string({ unit }), { seed: 1, numRuns: 300 });
  const script = `printf '%s\\0' ${words.map(shellWord).join(' ')}`;
  const { stdout } = spawnSync('sh', ['-c', script], { encoding: 'utf8', cwd: folder });
  expect(stdout.split('\0').slice(0, -1)).toEqual(words);
});

test('options become directives, and neither they nor a name can add a line', () => {
  const jobs = { name: 'a b\n#SBATCH --x', tasks: 8, task: ['work'], merge: ['merge'] };
  writeSlurmJobs(folder, jobs, { gpus: 'a100:1', time: '1-00:00:00', partition: 'gpu', cpus: 4 });
  const directives = (file) => readFileSync(join(folder, file), 'utf8').match(/(?<=^#SBATCH ).*/gm);
  const shared = ['--ntasks=1', '--time=1-00:00:00', '--partition=gpu'];
  expect(directives('work.sbatch')).toEqual([
    ...['--job-name=is2-a_b_SBATCH_--x', '--array=0-7', '--output=work-%a.log'],
    ...['--cpus-per-task=4', '--gres=gpu:a100:1', ...shared],
  ]);
  expect(directives('merge.sbatch').slice(2)).toEqual(shared.slice(0, 2));
  writeSlurmJobs(folder, jobs, { gpus: 1, partition: 'gpu', mergePartition: 'short' });
  expect(directives('merge.sbatch')).toContain('--partition=short');
  writeSlurmJobs(folder, jobs, { partition: 'long' });
  expect(directives('merge.sbatch')).toContain('--partition=long');
  expect(() => writeSlurmJobs(folder, jobs, { partition: 'a\nb' })).toThrow('--partition must be');
  expect(() => writeSlurmJobs(folder, jobs, { time: '2h' })).toThrow('--time must be');
});

test("shards beyond Slurm's limit on arrays are taken in turn by its tasks", () => {
  writeSlurmJobs(folder, { name: 'many', tasks: 2500, task: ['--shard'], merge: [] }, {});
  const script = readFileSync(join(folder, 'work.sbatch'), 'utf8');
  expect(script).toContain('--array=0-999\n');
  const shardsOf = (task) =>
    spawnSync('sh', ['-c', script.replace(process.execPath, 'echo')], {
      encoding: 'utf8',
      env: { SLURM_ARRAY_TASK_ID: task },
    }).stdout.match(/(?<=--shard )\d+/g);
  expect([shardsOf('499'), shardsOf('500')]).toEqual([
    ['499', '1499', '2499'],
    ['500', '1500'],
  ]);
});

test('a plan gives its tasks a checkpoint, and refuses more shards than blocks', () => {
  const out = join(folder, 'checkpointed');
  const plan = ['plan', noisyMean(folder), '--out', out, '--draws', 64, '--threads', 1, '--slurm'];
  expect(is2([...plan, '--shards', 65])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('shards would be empty'),
  });
  is2Json([...plan, '--shards', 2]);
  const env = { ...process.env, SLURM_ARRAY_TASK_ID: '1' };
  expect(spawnSync('sh', [join(out, 'work.sbatch')], { env }).status).toBe(0);
  expect(readdirSync(join(out, 'checkpoints'))).toEqual(['shard-1']);
});

const v2 = { '/proc/self/cgroup': '0::/a/b\n', '/sys/fs/cgroup/a/b/cpu.max': 'max 100000\n' };
const v1 = (quota) => ({
  '/proc/self/cgroup': '3:cpuset:/\n2:cpu,cpuacct:/docker/x\n',
  '/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us': `${quota}\n`,
  '/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us': '100000\n',
});

test.each([
  ['no limit', 16, { files: v2 }],
  ['no quota in cgroup v1', 16, { files: v1(-1) }],
  ['a quota in cgroup v1', 1, { files: v1(50_000) }],
  [
    "a parent's quota in v2",
    3,
    { files: { ...v2, '/sys/fs/cgroup/a/cpu.max': '350000 100000\n' } },
  ],
  ["a Slurm task's cores", 4, { env: { SLURM_CPUS_PER_TASK: '4', SLURM_CPUS_ON_NODE: '8' } }],
  ["a Slurm job's cores", 8, { env: { SLURM_CPUS_ON_NODE: '8' } }],
  ['512 MB of memory', 4, { memory: 2 ** 29 }],
])('with 16 cores and %s, the default is %i threads', (_, cores, { files = {}, ...rest }) => {
  const environment = { affinity: 16, memory: 0, env: {}, read: (path) => files[path], ...rest };
  expect(allowedCores(environment)).toBe(cores);
});

test('a Slurm job may choose a GPU only if it was given one', () => {
  const jobs = [{}, { SLURM_JOB_ID: '7' }, { SLURM_JOB_ID: '7', SLURM_JOB_GPUS: '0' }];
  expect(jobs.map((env) => gpuAllowed(env))).toEqual([true, false, true]);
});

testIf(spawnSync(withSlurm, ['--check']).status === 0)(
  'on a real Slurm, an array with a cancelled and rerun task merges to the single result',
  () => {
    const home = join(folder, awkward);
    const model = noisyMean(home, awkward);
    const out = join(home, 'plan');
    const args = [model, '--draws', 40_000, '--threads', 1];
    is2Json([
      'plan',
      ...args,
      '--out',
      out,
      '--shards',
      3,
      '--slurm',
      '--time',
      5,
      '--partition',
      'local',
    ]);
    const script = join(__dirname, 'support', 'cancel-and-rerun.sh');
    const options = { encoding: 'utf8', cwd: folder, timeout: 240_000 };
    const { status, stdout, stderr } = spawnSync(withSlurm, ['bash', script, out], options);
    expect([status, stderr]).toEqual([0, '']);
    expect(stdout).toMatch('after cancelling: shard-0.is2 shard-2.is2\n');

    const merged = JSON.parse(readFileSync(join(out, 'result.json'), 'utf8'));
    const single = is2Json(['estimate', ...args]);
    expect(substance({ ...merged, draws: undefined })).toEqual(substance(single));
    expect(merged).toMatchObject({ name: awkward, run: { threads: 1 } });
    expect(readFileSync(join(out, 'work-0.log'), 'utf8')).toMatch(
      /^(\[[\d.]+ s\] .*\n)+Shard 0 is done.*\n$/,
    );
    expect([...readdirSync(folder), ...readdirSync(out)]).not.toContain('oops');
  },
);

testIf(findProgram('snakemake'))('the Snakemake example plans, works, merges and compares', () => {
  const home = join(folder, 'snake make');
  const model = noisyMean(home);
  writeFileSync(
    join(home, 'is2'),
    `#!/bin/sh\nexec ${[process.execPath, main].map(shellWord).join(' ')} "$@"\n`,
  );
  chmodSync(join(home, 'is2'), 0o755);
  writeFileSync(join(home, 'config.json'), JSON.stringify({ models: [model], shards: 2 }));
  const snakefile = join(projectRoot, 'examples', 'snakemake', 'Snakefile');
  const { status, stderr } = spawnSync(
    'snakemake',
    ['--snakefile', snakefile, '--cores', '1', '--configfile', 'config.json'],
    { cwd: home, encoding: 'utf8', env: { ...process.env, PATH: `${home}:${process.env.PATH}` } },
  );
  expect({ status, stderr }).toMatchObject({ status: 0 });
  const { models } = JSON.parse(readFileSync(join(home, 'results', 'comparison.json'), 'utf8'));
  expect(models).toMatchObject([{ name: 'noisy', verdict: 'reliable', probability: 1 }]);
});
