/** Writes a Slurm job array, the job that merges its work, and a script that submits both. */

import { InputError } from '../errors.js';
import { writeScript } from '../node/files.js';
import { join, resolve } from '../node/paths.js';

/** Each is for one task of the array, and means what it does to `sbatch`. */
export interface SlurmOptions {
  time?: string;
  partition?: string;
  /** For the job after the array. By default `partition`, unless the tasks ask for GPUs. */
  mergePartition?: string;
  account?: string;
  /** A count, or a type and a count such as `a100:1`. */
  gpus?: string | number;
  cpus?: number;
  /** Such as `4G`. */
  mem?: string;
}

export interface SlurmJobs {
  name: string;
  /** The shards. Beyond `MOST_TASKS`, each task of the array takes several in turn. */
  tasks: number;
  /** The arguments of `is2` for one shard, which its index follows. Paths must be absolute. */
  task: string[];
  /** The arguments of `is2` for the job that runs after the array. */
  merge: string[];
  /** True runs that job even if tasks failed. */
  mergeAnyway?: boolean;
}

/** Slurm's default MaxArraySize allows the indices 0 to 1,000. */
export const MOST_TASKS = 1000;

const PARTITIONS: [RegExp, string] = [/^[\w.,+-]+$/, "a partition's name, or several with commas"];

/** `#SBATCH` lines have no dependable quoting, so their values are held to these forms. */
const FORMS: Record<keyof SlurmOptions, [RegExp, string]> = {
  time: [/^(\d+-)?\d+(:\d+){0,2}$/, 'minutes, or a time such as 2:00:00 or 1-12:00:00'],
  partition: PARTITIONS,
  mergePartition: PARTITIONS,
  account: [/^[\w.@+-]+$/, "an account's name"],
  gpus: [/^([\w.-]+:)?\d+$/, 'a count, or a type and a count such as a100:1'],
  cpus: [/^[1-9]\d*$/, 'a whole number from 1'],
  mem: [/^\d+([KMGT]B?)?$/i, 'a size such as 4G'],
};

export const slurmFlag = (option: string): string =>
  `--${option.replace(/[A-Z]/, (capital) => `-${capital.toLowerCase()}`)}`;

export function checkSlurmOptions(options: SlurmOptions): void {
  for (const [name, [form, description]] of Object.entries(FORMS)) {
    const value = options[name as keyof SlurmOptions];
    if (value === undefined || form.test(String(value))) continue;
    throw new InputError(
      `${slurmFlag(name)} must be ${description}, but is ${JSON.stringify(value)}.`,
    );
  }
}

/** One word of a POSIX shell, whatever it holds. */
export function shellWord(text: string): string {
  return /^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** This Node and this installation, since a job's PATH may hold neither. */
const commandLine = (args: string[]): string =>
  [process.execPath, join(__dirname, '..', 'cli', 'main.js'), ...args].map(shellWord).join(' ');

function taskLines({ task, tasks }: SlurmJobs): string[] {
  if (tasks <= MOST_TASKS) return [`exec ${commandLine(task)} "$SLURM_ARRAY_TASK_ID"`];
  return [
    '# With a trap, the shell waits for a cancelled shard to save its progress.',
    "trap 'exit 143' TERM",
    'shard=$SLURM_ARRAY_TASK_ID status=0',
    `while [ "$shard" -lt ${tasks} ]; do`,
    `  ${commandLine(task)} "$shard" || status=$?`,
    `  shard=$((shard + ${MOST_TASKS}))`,
    'done',
    'exit "$status"',
  ];
}

function jobScript(
  directives: Record<string, string | number | undefined>,
  lines: string[],
): string {
  const given = Object.entries(directives).filter(([, value]) => value !== undefined);
  const header = given.map(([name, value]) => `#SBATCH --${name}=${value}`);
  return ['#!/bin/sh', ...header, '', ...lines, ''].join('\n');
}

function submitScript(folder: string, { mergeAnyway }: SlurmJobs): string {
  return [
    '#!/bin/sh',
    '# Submits the array and its merge job. Arguments go to sbatch for the array,',
    '# so `submit.sh --array=2,5` runs those tasks again and merges anew.',
    'set -eu',
    `cd ${shellWord(resolve(folder))}`,
    'array=$(sbatch --parsable "$@" work.sbatch)',
    'array=${array%%;*}',
    `merge=$(sbatch --parsable --dependency="${mergeAnyway ? 'afterany' : 'afterok'}:$array" \\`,
    '  --kill-on-invalid-dep=yes merge.sbatch)',
    'echo "Submitted array $array and merge job ${merge%%;*}"',
    '',
  ].join('\n');
}

/** Returns the path of the script that submits them. Their logs go to the same folder. */
export function writeSlurmJobs(folder: string, jobs: SlurmJobs, options: SlurmOptions): string {
  checkSlurmOptions(options);
  const { time, partition, account, gpus, cpus = 1, mem } = options;
  const gres = gpus === undefined || String(gpus) === '0' ? undefined : `gpu:${gpus}`;
  const name = `is2-${jobs.name.replace(/[^\w.-]+/g, '_').slice(0, 60)}`;
  const shared = { ntasks: 1, time, partition, account, mem };
  const array = {
    'job-name': name,
    array: `0-${Math.min(jobs.tasks, MOST_TASKS) - 1}`,
    output: 'work-%a.log',
    'cpus-per-task': cpus,
    gres,
    ...shared,
  };
  // Partitions with GPUs often refuse a job that asks for none, and their time is dear.
  const { mergePartition = gres ? undefined : partition } = options;
  const scripts = {
    'work.sbatch': jobScript(array, taskLines(jobs)),
    'merge.sbatch': jobScript(
      { 'job-name': `${name}-merge`, output: 'merge.log', ...shared, partition: mergePartition },
      [`exec ${commandLine(jobs.merge)}`],
    ),
    'submit.sh': submitScript(folder, jobs),
  };
  for (const [file, script] of Object.entries(scripts)) writeScript(join(folder, file), script);
  return join(folder, 'submit.sh');
}
