import type { Theta } from '../../populations/normal/prior.js';
import type { Annealed } from '../../proposals/annealing/annealed.js';
import type { GroupBlend } from '../../proposals/group.js';
import type { Compression } from './compress.js';
import type { SubjectProposal } from './subjects.js';

/** Everything that draws are made from. Checkpoints and plans store it, so its shape is promised. */
export interface Proposals {
  subjects: SubjectProposal[];
  group: GroupBlend | Annealed;
  /** A central θ, at which shared particles are drawn. */
  reference: Theta;
  /** [subjects]: roughly each subject's log likelihood at the reference. */
  offsets: Float64Array;
  /** Null keeps every trial. */
  compression: Compression | null;
}

export const isAnnealed = (group: Proposals['group']): group is Annealed => 'sites' in group;

export interface Sizes {
  drawsPerBlock: number;
  /** For each subject. With none, every θ gets fresh ones. */
  sharedParticles: number;
  freshParticles: number;
  /** A θ whose narrowness is above this gets fresh particles. */
  narrowest: number;
  /** Subjects on whom each block measures the error of compression. */
  checkedSubjects: number;
}

export type Frozen = Proposals & Sizes;
