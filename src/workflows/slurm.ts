/** Writes a Slurm job array, the job that merges its work, and a script that submits both. */

import { InputError } from '../errors.js';
import { writeScript } from '../node/files.js';
import { join, resolve } from '../node/paths.js';

/** Each is for one task of the array, and means what it does to `sbatch`. */
export interface SlurmOptions {
  time?: string;
  partition?: string;
  account?: string;
  /** A count, or a type and a count such as `a100:1`. */
  gpus?: string | number;
  cpus?: number;
  /** Such as `4G`. */
  mem?: string;
}

export interface SlurmJobs {
  name: string;
  tasks: number;
  /** The arguments of `is2` for one task, which the task's index follows. Paths must be absolute. */
  task: string[];
  /** The arguments of `is2` for the job that runs after the array. */
  merge: string[];
  /** True runs that job even if tasks failed. */
  mergeAnyway?: boolean;
}

/** `#SBATCH` lines have no dependable quoting, so their values are held to these forms. */
const FORMS: Record<keyof SlurmOptions, [RegExp, string]> = {
  time: [/^(\d+-)?\d+(:\d+){0,2}$/, 'minutes, or a time such as 2:00:00 or 1-12:00:00'],
  partition: [/^[\w.,+-]+$/, "a partition's name, or several with commas"],
  account: [/^[\w.@+-]+$/, "an account's name"],
  gpus: [/^([\w.-]+:)?\d+$/, 'a count, or a type and a count such as a100:1'],
  cpus: [/^[1-9]\d*$/, 'a whole number from 1'],
  mem: [/^\d+([KMGT]B?)?$/i, 'a size such as 4G'],
};

export function checkSlurmOptions(options: SlurmOptions): void {
  for (const [name, [form, description]] of Object.entries(FORMS)) {
    const value = options[name as keyof SlurmOptions];
    if (value === undefined || form.test(String(value))) continue;
    throw new InputError(`--${name} must be ${description}, but is ${JSON.stringify(value)}.`);
  }
}

/** One word of a POSIX shell, whatever it holds. */
export function shellWord(text: string): string {
  return /^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

function jobScript(
  directives: Record<string, string | number | undefined>,
  args: string[],
  rest = '',
): string {
  // This Node and this installation, since a job's PATH may hold neither.
  const command = [process.execPath, join(__dirname, '..', 'cli', 'main.js'), ...args];
  const given = Object.entries(directives).filter(([, value]) => value !== undefined);
  return [
    '#!/bin/sh',
    ...given.map(([name, value]) => `#SBATCH --${name}=${value}`),
    '',
    `exec ${command.map(shellWord).join(' ')}${rest}`,
    '',
  ].join('\n');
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
  const name = `is2-${jobs.name.replace(/[^\w.-]+/g, '_').slice(0, 60)}`;
  const shared = { ntasks: 1, time, partition, account, mem };
  const array = {
    'job-name': name,
    array: `0-${jobs.tasks - 1}`,
    output: 'work-%a.log',
    'cpus-per-task': cpus,
    gres: gpus === undefined || String(gpus) === '0' ? undefined : `gpu:${gpus}`,
    ...shared,
  };
  const scripts = {
    'work.sbatch': jobScript(array, jobs.task, ' "$SLURM_ARRAY_TASK_ID"'),
    'merge.sbatch': jobScript(
      { 'job-name': `${name}-merge`, output: 'merge.log', ...shared },
      jobs.merge,
    ),
    'submit.sh': submitScript(folder, jobs),
  };
  for (const [file, script] of Object.entries(scripts)) writeScript(join(folder, file), script);
  return join(folder, 'submit.sh');
}
