/** How many cores this process may use: the least of its affinity, cgroup quota and Slurm share. */

import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { posix } from 'node:path';

export interface Surroundings {
  /** The cores that the affinity mask allows. */
  affinity: number;
  env: Record<string, string | undefined>;
  /** Nothing if the file cannot be read. */
  read(path: string): string | undefined;
}

function here(): Surroundings {
  return {
    affinity: availableParallelism(),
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

export function allowedCores(surroundings: Surroundings = here()): number {
  const { affinity, env } = surroundings;
  const slurm = Number(env.SLURM_CPUS_PER_TASK || env.SLURM_CPUS_ON_NODE);
  const limits = [affinity, slurm, ...cgroupQuotas(surroundings)].filter((limit) => limit > 0);
  return Math.max(1, Math.floor(Math.min(...limits)));
}

/** In cores, for the process's group and each above it. No quota gives NaN or a negative number. */
function cgroupQuotas({ read }: Surroundings): number[] {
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
