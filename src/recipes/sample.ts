/** Posterior draws: `auto` fits its proposals, and then Markov chains move by them. */
import type { Draw } from '../algorithms/metropolis.js';
import { openStage } from '../is2/driver.js';
import type { Workers } from '../is2/method.js';
import type { CommonSteps, DriverTasks } from '../is2/tasks.js';
import type { Problem } from '../model-file/model.js';
import type { StreamKey } from '../numerics/random.js';
import { advanceChains, type Stages, startChains } from './chains.js';
import { autoMethod } from './index.js';

export interface SamplerSettings {
  name: string;
  key: StreamKey;
  stages: Stages;
  /** As the user gave them. An own estimator's pilot chooses them otherwise. */
  particles?: number;
  /** True once this share of the time that is allowed has passed. */
  isPast(share: number): boolean;
  progress(stage: string, done?: number, total?: number): void;
}

/** Tasks start short, since nothing is known yet of how long a sweep takes. */
const SWEEPS_A_TASK = { least: 4, most: 32 };

export async function sampleChains(
  problem: Problem,
  workers: Workers<DriverTasks<unknown>>,
  { name, key, stages, particles, isPast, progress }: SamplerSettings,
): Promise<{ chains: Draw[][]; particles: number; trialEvaluations: number }> {
  const ownEstimator = problem.kind === 'estimator';
  const { frozen, details, trialEvaluations } = await autoMethod(problem).adapt(workers, {
    name,
    key,
    effort: 'full',
    targetError: 0.05,
    particles: ownEstimator ? particles : undefined,
    hurry: () => isPast(0.3),
    remember: (_, compute) => compute(),
    progress: () => progress('Fitting proposals'),
  });
  const stage = openStage<CommonSteps<unknown>>(workers, [...key, 'chains']);
  let chains = await startChains(stage, frozen, stages.chains);

  async function run(label: string, total: number, share: number, tune = false): Promise<Draw[][]> {
    const all = chains.states.map((): Draw[] => []);
    for (let done = 0; done < total && !(done && isPast(share)); done = all[0].length) {
      progress(label, done, total);
      const count = Math.min(total - done, SWEEPS_A_TASK.most, Math.max(SWEEPS_A_TASK.least, done));
      const sweeps = { count, particles: stages.particles, tune };
      const next = await advanceChains(stage, frozen, chains, sweeps);
      next.draws.forEach((draws, i) => all[i].push(...draws));
      chains = next.chains;
    }
    return all;
  }
  await run('Burn-in', stages.burnIn, 0.4);
  await run('Adaptation', stages.adaptation, 0.5, true);
  return {
    chains: await run('Sampling chains', stages.sampling, 0.9),
    particles: ownEstimator ? Number(details.particles) : stages.particles,
    trialEvaluations: trialEvaluations + stage.ledger.trialEvaluations,
  };
}
