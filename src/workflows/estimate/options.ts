import { deviceNames } from '../../../kernels/open.js';
import { InputError } from '../../errors.js';
import type { Tuning } from '../../is2/method.js';
import type { LoadOptions } from '../../model-file/load.js';
import type { ComputeOptions } from '../../node/threads/pool.js';
import type { MethodName } from '../../recipes/index.js';
import type { Observer } from '../progress.js';
import type { Result } from '../result/result.js';

export interface SamplingOptions extends Tuning {
  /** Any integer from 0. The default is 1. */
  seed?: number;
  /** Sample until the standard error of the log estimate is at most this. The default is 0.05. */
  targetSe?: number;
  /** A fixed number of draws instead, rounded up to whole blocks. */
  draws?: number;
  method?: MethodName;
  /** Files of another sampler's draws, from which to build the proposals. */
  posterior?: string[];
  /** How that sampler's names and scales map to ours: a YAML or JSON file, or its contents. */
  posteriorMap?: string | Record<string, unknown>;
  /** The result of a related model on the same data, to start the adaptation from. */
  neighbour?: Pick<Result, 'effects'>;
}

export interface DrawsOptions {
  /** A CSV file for equally weighted posterior draws, with each subject's effects. */
  drawsOut?: string;
  /** How many rows it gets. The default is 1,000. */
  resample?: number;
}

export interface EstimateOptions
  extends LoadOptions, SamplingOptions, ComputeOptions, DrawsOptions, Observer {
  /** A file for the result. */
  out?: string;
  /** Stop after this many seconds with what there is. */
  maxTime?: number;
  /** A folder to save progress in, and to resume from. */
  checkpoint?: string;
  /** A smaller `targetSe` that the run may later be extended to. Compression is made fine enough. */
  finalSe?: number;
}

/** What decides a run's result, beside its model and device. */
export interface Settings {
  seed: number;
  method: MethodName;
  /** With a fixed number of draws this only guides the adaptation. */
  targetSe: number;
  draws?: number;
  /** Without the options that were left at their defaults. */
  tuning: Tuning;
}

const LEAST = { seed: 0, draws: 2, threads: 1, gpu: 0, particles: 2, samplerDraws: 1, resample: 1 };
const POSITIVE = ['targetSe', 'finalSe', 'maxTime', 'memory'];
const CHOICES = {
  method: ['auto', 'paper'],
  device: ['auto', ...deviceNames],
  proposal: ['conditional', 'student'],
  chains: ['pool', 'average'],
  compress: [true, false],
};

/** The library's callers get the checks that flags get. */
export function checkOptions(options: EstimateOptions): void {
  const demand = (name: string, holds: (value: never) => boolean, what: string): void => {
    const value = (options as Record<string, unknown>)[name];
    if (value === undefined || holds(value as never)) return;
    const shown = typeof value === 'string' ? `"${value}"` : String(value);
    throw new InputError(`The option ${name} must be ${what}, but is ${shown}.`);
  };
  for (const [name, least] of Object.entries(LEAST)) {
    demand(name, (n) => Number.isSafeInteger(n) && n >= least, `a whole number from ${least}`);
  }
  for (const name of POSITIVE) demand(name, (x) => Number.isFinite(x) && x > 0, 'a number above 0');
  for (const [name, choices] of Object.entries<unknown[]>(CHOICES)) {
    demand(name, (choice) => choices.includes(choice), `one of ${choices.join(', ')}`);
  }
  demand(
    'posterior',
    (files: unknown) => Array.isArray(files) && files.length > 0,
    'a list of files',
  );
  if (options.draws !== undefined && options.targetSe !== undefined) {
    throw new InputError('Give either --draws or --target-se, not both.');
  }
  if (options.proposal && options.method !== 'paper') {
    throw new InputError('--proposal applies only with --method paper.');
  }
  if ((options.chains || options.posteriorMap) && !options.posterior) {
    throw new InputError('--chains and --posterior-map apply only with --posterior.');
  }
  if (options.chains === 'average' && options.method !== 'paper') {
    throw new InputError('--chains average applies only with --method paper.');
  }
  if (options.resample && !options.drawsOut) {
    throw new InputError('--resample applies only with --draws-out.');
  }
}

export function settingsOf(options: EstimateOptions): Settings {
  checkOptions(options);
  const { seed = 1, method = 'auto', targetSe = 0.05, draws } = options;
  const { particles, proposal, chains, samplerDraws } = options;
  const compress = options.compress === false ? false : undefined;
  const given = Object.entries({ compress, particles, proposal, chains, samplerDraws });
  const tuning = Object.fromEntries(given.filter(([, value]) => value !== undefined));
  return { seed, method, targetSe, draws, tuning };
}
