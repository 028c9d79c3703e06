/** Markov chains on all threads. They move by the proposals that `auto` has fitted. */
import type { Chain, Draw } from '../algorithms/metropolis.js';
import type { Stage } from '../is2/driver.js';
import type { CommonSteps, Proposals } from '../is2/tasks.js';
import { normalise } from '../numerics/log-sum.js';
import { weighDraws } from './mixture.js';

export interface Stages {
  chains: number;
  /** Sweeps of each chain in each stage. */
  burnIn: number;
  adaptation: number;
  sampling: number;
  particles: number;
}

/** The stages that go with so many draws in all. */
export function defaultStages(draws: number, chains = 4): Stages {
  const sampling = Math.max(4, Math.ceil(draws / chains));
  const warmUp = Math.min(250, Math.max(60, Math.ceil(sampling / 4)));
  return { chains, burnIn: warmUp, adaptation: warmUp, sampling, particles: 24 };
}

export interface Chains {
  origins: Float64Array[];
  states: Chain[];
}

type ChainStage<Plan> = Pick<Stage<CommonSteps<Plan>>, 'run' | 'random'>;

/** Each chain starts at its own draw of θ, so modes get chains by their mass. */
export async function startChains<Plan>(
  stage: ChainStage<Plan>,
  proposals: Proposals<Plan>,
  count: number,
): Promise<Chains> {
  const { thetas, logWeights } = await weighDraws(stage, proposals, 16 * count);
  const origins = Array.from(stage.random.resample(normalise(logWeights), count), (i) => thetas[i]);
  return { origins, states: origins.map((theta) => ({ theta, logDensity: Infinity, reach: 1 })) };
}

/** Takes every chain through so many sweeps, and gives the draws by chain. */
export async function advanceChains<Plan>(
  stage: ChainStage<Plan>,
  frozen: Proposals<Plan>,
  { origins, states }: Chains,
  sweeps: { count: number; particles: number; tune: boolean },
): Promise<{ chains: Chains; draws: Draw[][] }> {
  const swept = await Promise.all(
    states.map((chain, i) => stage.run('sweeps', { frozen, origin: origins[i], chain, ...sweeps })),
  );
  return {
    chains: { origins, states: swept.map(({ chain }) => chain) },
    draws: swept.map(({ draws }) => draws),
  };
}
