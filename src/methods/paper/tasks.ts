/** Algorithm 1 of the paper: every draw of θ gets fresh particles. */
import type { Block } from '../../is2/block.js';
import { logGroupPrior, type Theta } from '../../populations/normal/prior.js';
import { valueLayout } from '../../populations/normal/values.js';
import { effectiveSize, logMeanExp, normalise } from '../../numerics/log-sum.js';
import { Random, type StreamKey } from '../../numerics/random.js';
import { drawMixture, logMixtureDensity } from '../../proposals/mixture.js';
import { thetaCoordinates } from '../../samplers/coordinates.js';
import {
  type CloudPlan,
  drawClouds,
  groupNormals,
  resampleEffects,
  type Weigher,
} from '../../samplers/particles.js';
import { samplerTasks, type SamplerTasks } from '../../samplers/stages.js';
import { rowCount } from '../hierarchy/compress.js';
import type { Tasks } from '../../is2/method.js';
import { effectProposals, type Proposal } from './proposal.js';

export interface Frozen {
  /**
   * One for pooled draws, or one for each chain. A block takes its draws from each in turn, so its
   * mean weight is the average of their estimates.
   */
  proposals: Proposal[];
  particles: number;
  drawsPerBlock: number;
}

export interface PaperTasks extends Tasks<Frozen>, SamplerTasks {}

/** Enough to pick one posterior draw of a subject's effects from. */
const SUMMARY_PARTICLES = 64;

export function paperTasks(weigher: Weigher): PaperTasks {
  const { problem } = weigher;
  const { prior } = problem;
  const layout = valueLayout(prior);
  const width = layout.parameters.length;

  function plan(proposal: Proposal, theta: Theta, particles: number): CloudPlan {
    const groups = groupNormals(problem, theta);
    return { groups, proposals: effectProposals(prior, proposal, theta, groups), particles };
  }

  async function block({ frozen, key }: { frozen: Frozen; key: StreamKey }): Promise<Block> {
    const { proposals, particles, drawsPerBlock } = frozen;
    const random = new Random(key);
    const logWeights = new Float64Array(drawsPerBlock).fill(-Infinity);
    const variances = new Float64Array(drawsPerBlock);
    const values = new Float64Array(drawsPerBlock * width);
    let trialEvaluations = 0;
    for (let i = 0; i < drawsPerBlock; i++) {
      const proposal = proposals[i % proposals.length];
      const point = drawMixture(proposal.mixture, random);
      const { theta, logJacobian = 0 } =
        thetaCoordinates(prior, proposal.frame).toTheta(point) ?? {};
      if (!theta) continue;
      values.set(layout.toValues(theta), i * width);
      logWeights[i] =
        logGroupPrior(prior, theta) + logJacobian - logMixtureDensity(proposal.mixture, point);
      await drawClouds(weigher, plan(proposal, theta, particles), random, (cloud) => {
        logWeights[i] += logMeanExp(cloud.logWeights);
        // Σw² / (Σw)² − 1/N, by the delta method.
        const size = effectiveSize(normalise(cloud.logWeights));
        variances[i] += size > 0 ? Math.max(0, 1 / size - 1 / particles) : 1;
      });
      trialEvaluations += particles * rowCount(problem);
    }
    return { logWeights, logLikelihoodVariances: variances, values, trialEvaluations };
  }

  return {
    ...samplerTasks(weigher),
    block,
    async drawEffects({ frozen: { proposals, particles }, values, key }) {
      const random = new Random(key);
      // A proposal that needed more than the first 250 particles needs more here too.
      const count = Math.max(SUMMARY_PARTICLES, Math.ceil(particles / 4));
      const effects: Float64Array[] = [];
      for (let i = 0; i * width < values.length; i++) {
        const theta = layout.toTheta(values.subarray(i * width, (i + 1) * width));
        const proposal = proposals[i % proposals.length];
        effects.push(await resampleEffects(weigher, plan(proposal, theta, count), random));
      }
      return effects;
    },
  };
}
