/** Posterior draws of any model by particle Metropolis within Gibbs. */
import type { DeviceName } from '../../kernels/device.js';
import { effectColumns } from '../data/effects.js';
import { formatCsvRow } from '../data/write.js';
import { InputError } from '../errors.js';
import type { Draw } from '../algorithms/metropolis.js';
import { type ModelInput, type LoadOptions, toModel } from '../model-file/load.js';
import type { Model, Scale, Sheet } from '../model-file/model.js';
import {
  type ChainSummary,
  convergenceWarnings,
  summariseChains,
} from '../diagnostics/convergence.js';
import { defaultStages, type Stages } from '../recipes/chains.js';
import { sampleChains } from '../recipes/sample.js';
import { coordinatesOf } from '../recipes/index.js';
import { type ComputeOptions, openPool } from '../node/threads/pool.js';
import { checkOptions } from './estimate/options.js';
import type { Observer } from './progress.js';
import { withOutputs, writeAtomically } from '../node/files.js';

export interface SampleOptions extends LoadOptions, ComputeOptions, Observer {
  /** Any integer from 0. The default is 1. */
  seed?: number;
  /** In the sampling stage, over all chains, rounded up to equal chains. The default is 4,000. */
  draws?: number;
  /** The default is 4. */
  chains?: number;
  /** Sweeps of each chain in the first two stages. The defaults follow from `draws`. */
  burnIn?: number;
  adaptation?: number;
  /** A subject's particles. The default is 24, or a pilot's choice for an own estimator. */
  particles?: number;
  /** Stop after about this many seconds. Burn-in and adaptation get at most half of them. */
  maxTime?: number;
  /** False leaves the subjects' effects out of the draws. */
  effects?: boolean;
  /** A CSV file for the draws. */
  out?: string;
}

export interface Sample {
  formatVersion: 1;
  kind: 'sample';
  name: string;
  /** True if every R-hat is at most 1.05 and every effective size at least 100. */
  converged: boolean;
  warnings: string[];
  posterior: Record<string, ChainSummary & { scale: Scale }>;
  run: Stages & { seed: number; device: DeviceName; trialEvaluations: number; seconds: number };
  /** `chain`, `draw`, θ, and `alpha.SUBJECT.EFFECT` on the effect's scale. Both count from 1. */
  draws: Sheet;
}

const LEAST = { chains: 1, burnIn: 10, adaptation: 10 };

function stagesOf(options: SampleOptions): Stages {
  const { seed, draws = 4000, chains, particles, device, threads, gpu, memory, maxTime } = options;
  checkOptions({ seed, draws, particles, device, threads, gpu, memory, maxTime });
  const stages = defaultStages(draws, chains);
  for (const name of Object.keys(LEAST) as (keyof typeof LEAST)[]) {
    stages[name] = options[name] ?? stages[name];
    if (Number.isSafeInteger(stages[name]) && stages[name] >= LEAST[name]) continue;
    throw new InputError(
      `The option ${name} must be a whole number from ${LEAST[name]}, but is ${stages[name]}.`,
    );
  }
  return { ...stages, particles: particles ?? stages.particles };
}

/** The draws are held in memory, at some tens of bytes a value by the time they are text. */
const MOST_VALUES = 5e7;

const CUT_SHORT =
  'Time ran out, so the chains have fewer sweeps than were asked for. Allow a longer --max-time.';

function sheetOf(model: Model, chains: Draw[][], withEffects: boolean): Sheet {
  const { start, toValues } = coordinatesOf(model.problem);
  // Without group parameters the effects are the parameters, and are written once.
  const alphas = withEffects && start.length ? effectColumns(model) : [];
  return {
    columns: ['chain', 'draw', ...model.parameters.map(({ name }) => name), ...alphas],
    rows: chains.flatMap((draws, chain) =>
      draws.map(({ theta, effects }, i) => [
        chain + 1,
        i + 1,
        ...(start.length ? toValues(theta) : effects),
        ...(alphas.length ? effects : []),
      ]),
    ),
  };
}

export function sample(input: ModelInput, options: SampleOptions = {}): Promise<Sample> {
  return withOutputs({ '--out': options.out }, () => runSampler(input, options));
}

async function runSampler(input: ModelInput, options: SampleOptions): Promise<Sample> {
  const started = performance.now();
  const { seed = 1, out, effects = true, maxTime = Infinity } = options;
  const seconds = (): number => (performance.now() - started) / 1000;
  const stages = stagesOf(options);
  const model = await toModel(input, options);
  const { problem, name } = model;
  const width = model.parameters.length + model.subjects.length * model.effects.length;
  if (width * stages.chains * stages.sampling > MOST_VALUES) {
    throw new InputError(
      `--draws can be at most ${Math.floor(MOST_VALUES / width / stages.chains) * stages.chains} for this model.`,
    );
  }

  const sweeps = stages.chains * (stages.burnIn + stages.adaptation + stages.sampling);
  const work = { trialEvaluations: sweeps * stages.particles * model.data.trials };
  const pool = await openPool(model, options, work);
  let hurried = false;
  const { chains, particles, trialEvaluations } = await sampleChains(problem, pool.of('auto'), {
    name,
    key: [seed, 'sample'],
    stages,
    particles: options.particles,
    isPast(share) {
      const late = seconds() > share * maxTime;
      hurried ||= late;
      return late;
    },
    progress: (stage, done, total) => options.onProgress?.({ stage, done, total }),
  }).finally(pool.close);

  const draws = sheetOf(model, chains, effects);
  if (out !== undefined) {
    const lines = [draws.columns, ...draws.rows].map((row) => Buffer.from(formatCsvRow(row)));
    writeAtomically(out, Buffer.concat(lines));
  }
  const posterior = Object.fromEntries(
    model.parameters.map(({ name, scale }, k) => {
      const values = Float64Array.from(draws.rows, (row) => row[2 + k] as number);
      return [name, { scale, ...summariseChains(values, stages.chains) }];
    }),
  );
  const faults = convergenceWarnings(posterior);
  return {
    formatVersion: 1,
    kind: 'sample',
    name,
    converged: faults.length === 0,
    warnings: [...model.warnings, ...(hurried ? [CUT_SHORT] : []), ...faults],
    posterior,
    run: {
      seed,
      device: pool.info.name,
      ...stages,
      particles,
      sampling: chains[0].length,
      trialEvaluations: Math.round(trialEvaluations),
      seconds: seconds(),
    },
    draws,
  };
}
