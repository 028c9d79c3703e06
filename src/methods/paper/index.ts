/** The published algorithm for hierarchies: section 3 and appendix C.2, and section 5 for chains. */
import { InputError } from '../../errors.js';
import { independentBlockSize } from '../../is2/block-size.js';
import type { Theta } from '../../populations/normal/prior.js';
import type { HierarchyProblem } from '../../populations/normal/problem.js';
import { valueLayout } from '../../populations/normal/values.js';
import { concatenate } from '../../numerics/linear.js';
import { Random } from '../../numerics/random.js';
import type { Mixture } from '../../proposals/mixture.js';
import { fitConditionals } from '../../samplers/conditional.js';
import {
  completeDraws,
  defaultStages,
  sampleChains,
  type SamplerRun,
  subjectModes,
} from '../../samplers/stages.js';
import { openEffectsKernel } from '../hierarchy/kernel.js';
import type { AdaptSettings, Workers, Method, PosteriorDraws } from '../../is2/method.js';
import { fitProposal, type Proposal } from './proposal.js';
import { type Frozen, paperTasks, type PaperTasks } from './tasks.js';

type Chain = { theta: Theta; effects?: Float64Array }[];

const SAMPLER_DRAWS = { full: 10_000, light: 1_000 };
const LEAST_CHAIN = 10;
const FIRST_PARTICLES = 250;
const MOST_PARTICLES = 64 * FIRST_PARTICLES;
const PILOT_DRAWS = 32;

function givenChains({ prior }: HierarchyProblem, posterior: PosteriorDraws): Chain[] {
  const { parameters, toTheta } = valueLayout(prior);
  const width = parameters.length;
  const chains: Chain[] = [];
  posterior.chains.forEach((chain, i) => {
    const theta = toTheta(posterior.values.subarray(i * width, (i + 1) * width));
    (chains[chain] ??= []).push({ theta, effects: posterior.effects?.[i] });
  });
  return chains.filter(Boolean);
}

async function fitProposals(run: SamplerRun, settings: AdaptSettings): Promise<Proposal[]> {
  const { posterior, samplerDraws = SAMPLER_DRAWS.full, effort } = settings;
  const { prior } = run.problem;
  let found: Promise<Mixture[]> | undefined;
  const modes = (): Promise<Mixture[]> => (found ??= subjectModes(run));
  const stages = defaultStages(
    effort === 'light' ? Math.min(samplerDraws, SAMPLER_DRAWS.light) : samplerDraws,
  );
  const chains: Chain[] = posterior
    ? givenChains(run.problem, posterior)
    : await sampleChains(run, await modes(), stages);
  const proposals: Proposal[] = [];
  for (const [k, draws] of (settings.chains === 'average' ? chains : [chains.flat()]).entries()) {
    if (draws.length < LEAST_CHAIN) {
      throw new InputError(
        `A proposal needs at least ${LEAST_CHAIN} draws, but would have ${draws.length}. ` +
          'Give more with --posterior or --sampler-draws, or use --chains pool.',
      );
    }
    const thetas = draws.map(({ theta }) => theta);
    const joint = draws.flatMap(({ theta, effects }) => (effects ? { theta, effects } : []));
    const effects =
      settings.proposal === 'student'
        ? await modes()
        : fitConditionals(
            prior,
            joint.length ? joint : await completeDraws(run, await modes(), thetas),
          );
    proposals.push(fitProposal(prior, thetas, effects, new Random([...run.key, 'mixture', k])));
  }
  return proposals;
}

/**
 * Raises N until Var(log p̂) is at most 1 at three quarters of a pilot's draws of θ; the rest are
 * mostly the defensive ones. The pilot is thrown away: keeping a draw whose particles happened to
 * show a small variance would bias the estimate.
 */
async function chooseParticles(
  run: SamplerRun,
  crew: Workers<PaperTasks>,
  proposals: Proposal[],
): Promise<{ particles: number; variance: number }> {
  const drawsPerBlock = independentBlockSize(4, undefined, proposals.length);
  for (let particles = FIRST_PARTICLES; ;) {
    run.progress('choosing particles');
    const frozen = { proposals, particles, drawsPerBlock };
    const blocks = await Promise.all(
      Array.from({ length: Math.ceil(PILOT_DRAWS / drawsPerBlock) }, (_, b) =>
        crew.run('block', { frozen, key: [...run.key, 'pilot', particles, b] }),
      ),
    );
    for (const block of blocks) run.trialEvaluations += block.trialEvaluations;
    const variances = concatenate(blocks.map((block) => block.logLikelihoodVariances)).sort();
    const variance = variances[Math.floor(0.75 * variances.length)];
    if (variance <= 1 || particles === MOST_PARTICLES || run.hurry('choosing particles'))
      return { particles, variance };
    particles = Math.min(MOST_PARTICLES, 50 * Math.ceil((1.2 * particles * variance) / 50));
  }
}

export const paperMethod = (problem: HierarchyProblem): Method<Frozen, PaperTasks> => ({
  async open(device) {
    return paperTasks({ problem, kernel: await openEffectsKernel(problem, device) });
  },

  async adapt(crew, settings) {
    const { key, hurry, progress } = settings;
    const run: SamplerRun = { problem, crew, key, hurry, progress, trialEvaluations: 0 };
    const proposals = await fitProposals(run, settings);
    const { particles, variance = 0 } =
      settings.particles || hurry()
        ? { particles: settings.particles ?? FIRST_PARTICLES }
        : await chooseParticles(run, crew, proposals);
    const drawsPerBlock = independentBlockSize(hurry() ? 2 : 10, settings.draws, proposals.length);
    const noisy =
      `The variance of the estimated log likelihood is still ${variance.toFixed(1)} with ` +
      `${particles} particles, and should be at most 1. Set --particles, or use --method auto.`;
    return {
      frozen: { proposals, particles, drawsPerBlock },
      drawsPerBlock,
      trialEvaluations: run.trialEvaluations,
      details: {
        particles,
        effectsProposal: settings.proposal ?? 'conditional',
        normalComponents: Math.max(...proposals.map(({ mixture }) => mixture.weights.length - 1)),
        averagedEstimates: proposals.length,
      },
      warnings: variance > 1 ? [noisy] : [],
    };
  },
});
