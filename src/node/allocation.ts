/** This process's share of the machine, by its affinity, its cgroup and Slurm's allocation. */

import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { posix } from 'node:path';

export interface Environment {
  /** The cores that the affinity mask allows. */
  affinity: number;
  /** The cgroup's limit in bytes, or 0 without one. */
  memory: number;
  env: Record<string, string | undefined>;
  /** Nothing if the file cannot be read. */
  read(path: string): string | undefined;
}

function here(): Environment {
  return {
    affinity: availableParallelism(),
    memory: process.constrainedMemory() ?? 0,
    env: process.env,
    read(path) {
      try {
        return readFileSync(path, 'utf8');
      } catch {
        return undefined;
      }
    },
  };
}

/** A thread with its device and its copy of the data. */
const THREAD_BYTES = 128 * 2 ** 20;

export function allowedCores(environment: Environment = here()): number {
  const { affinity, memory, env } = environment;
  const slurm = Number(env.SLURM_CPUS_PER_TASK || env.SLURM_CPUS_ON_NODE);
  const limits = [affinity, slurm, memory / THREAD_BYTES, ...cgroupQuotas(environment)].filter(
    (limit) => limit > 0,
  );
  return Math.max(1, Math.floor(Math.min(...limits)));
}

/** A Slurm job that was given no GPU must leave the node's GPUs to others. */
export function gpuAllowed(env: Environment['env'] = process.env): boolean {
  if (!env.SLURM_JOB_ID) return true;
  return Boolean(env.SLURM_JOB_GPUS || env.SLURM_STEP_GPUS || Number(env.SLURM_GPUS_ON_NODE));
}

/** In cores, for the process's group and each above it. No quota gives NaN or a negative number. */
function cgroupQuotas({ read }: Environment): number[] {
  const quotas: number[] = [];
  for (const line of (read('/proc/self/cgroup') ?? '').split('\n')) {
    const [, controllers, path] = /^\d+:([^:]*):(\/.*)$/.exec(line) ?? [];
    if (!path || !(controllers === '' || controllers.split(',').includes('cpu'))) continue;
    for (let group = path; ; group = posix.dirname(group)) {
      const setting = (name: string): string | undefined =>
        read(posix.join('/sys/fs/cgroup', controllers, group, name));
      const [quota, period] =
        controllers === ''
          ? (setting('cpu.max') ?? '').split(' ')
          : [setting('cpu.cfs_quota_us'), setting('cpu.cfs_period_us')];
      quotas.push(Number(quota) / Number(period));
      if (group === '/') break;
    }
  }
  return quotas;
}
