/** What the two methods for choice models have in common once θ's proposal is fitted. */
import { independentBlockSize } from '../../is2/block-size.js';
import type { ChoiceProblem } from '../../likelihoods/choice/problem.js';
import { toTheta } from '../../likelihoods/choice/values.js';
import type { AdaptSettings, Tasks } from '../../is2/method.js';
import type { Anchor } from './anchors.js';
import type { Subjects, SubjectTasks } from './subjects.js';
import type { ThetaProposal } from './theta.js';

export interface Frozen {
  theta: ThetaProposal;
  anchors: Anchor[];
  drawsPerBlock: number;
}

/** The tasks that both methods have. */
export function commonTasks(
  problem: ChoiceProblem,
  subjects: Subjects,
): SubjectTasks & Pick<Tasks<Frozen>, 'drawEffects'> {
  return {
    likelihoods: subjects.likelihoods,
    fitShapes: subjects.fitShapes,
    drawEffects({ frozen, values, key }) {
      const size = frozen.theta.mixture.components[0].mean.length;
      const thetas = Array.from(
        { length: values.length / size },
        (_, i) =>
          toTheta(problem, values.subarray(i * size, (i + 1) * size)) ?? frozen.anchors[0].centre,
      );
      return subjects.drawCoefficients(frozen.anchors, thetas, key);
    },
  };
}

/** The draws that the run will need, if this share of them is effective. */
export function drawsNeeded(
  { effort, draws, targetError }: AdaptSettings,
  efficiency: number,
): number {
  if (effort === 'light') return Math.max(100, 100 * (1 / efficiency - 1));
  return draws ?? Math.max(250 / efficiency, (1 / efficiency - 1) / targetError ** 2);
}

const MOST_BLOCK = 256;

/** About 48 blocks a run and 12 a cross-check, and none so long that a deadline has to wait. */
export function blockSize({ effort, draws }: AdaptSettings, needed: number, most: number): number {
  if (draws && effort === 'full') return independentBlockSize(Math.min(most, MOST_BLOCK), draws);
  const wanted = Math.min(needed / (effort === 'light' ? 12 : 48), most, MOST_BLOCK);
  return 2 * Math.max(1, Math.round(wanted / 2));
}
