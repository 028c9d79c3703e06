import type { Command } from 'commander';
import { InputError } from '../errors.js';
import { slurmFlag, type SlurmOptions } from '../workflows/slurm.js';
import { wholeNumber } from './options.js';

export type SlurmFlags = SlurmOptions & { slurm?: boolean };

export function addSlurmOptions(command: Command): Command {
  return command
    .option('--slurm', 'also write a Slurm job array and its merge job')
    .option('--time <limit>', 'Slurm: the time limit of a task, such as 2:00:00')
    .option('--partition <name>', 'Slurm: the partition')
    .option('--merge-partition <name>', 'Slurm: the partition of the merge job')
    .option('--account <name>', 'Slurm: the account')
    .option('--gpus <count>', 'Slurm: GPUs a task, such as 1 or a100:1')
    .option('--cpus <n>', 'Slurm: cores a task (default: 1)', wholeNumber(1))
    .option('--mem <size>', 'Slurm: memory a task, such as 4G');
}

/** Nothing without `--slurm`. */
export function slurmOptionsOf(flags: SlurmFlags): SlurmOptions | undefined {
  const { time, partition, mergePartition, account, gpus, cpus, mem } = flags;
  const options = { time, partition, mergePartition, account, gpus, cpus, mem };
  if (flags.slurm) return options;
  const stray = Object.entries(options).find(([, value]) => value !== undefined);
  if (stray) throw new InputError(`${slurmFlag(stray[0])} applies only with --slurm.`);
  return undefined;
}
