import type { Device, Kernel, ParticleGraph } from '../../../kernels/device.js';
import { identityParticles } from '../../../kernels/particles.js';
import { functionKernel } from '../../../kernels/reference/kernel.js';
import { InputError } from '../../errors.js';
import { toNatural } from '../../populations/normal/links.js';
import type { HierarchyProblem } from '../../populations/normal/problem.js';
import { subjectLogLikelihood } from '../../populations/normal/subject-function.js';
import { withinReach } from './reach.js';

/** A traced likelihood runs on the device; a user's function runs on this thread. */
export async function openEffectsKernel(
  problem: HierarchyProblem,
  device: Device,
  particle: ParticleGraph = identityParticles(problem.prior.effects.length),
): Promise<Kernel> {
  const { likelihood, prior } = problem;
  if (likelihood.kind === 'traced') {
    return device.compile({ density: likelihood.density, trials: likelihood.trials, particle });
  }
  return functionKernel(particle, await subjectLogLikelihood(problem), prior.effects.length);
}

export const isFaulty = (logValue: number): boolean => !(logValue < Infinity);

export function faultyLikelihood(
  problem: HierarchyProblem,
  subject: number,
  effects: Float64Array,
): InputError {
  const values = problem.prior.effects.map(
    ({ name, link }, d) => `${name} = ${toNatural(link, effects[d]).toPrecision(6)}`,
  );
  return new InputError(
    `The log likelihood of subject "${problem.subjects[subject]}" is NaN or +Infinity at ` +
      `${values.join(', ')}. A density must give -Infinity where the likelihood is zero; ` +
      'mend it, or keep the parameters from such values with "bounds".',
  );
}

/** For effects [groups, particles, effects], on a kernel whose points are the effects. */
export async function logLikelihoods(
  problem: HierarchyProblem,
  kernel: Kernel,
  subjects: Int32Array,
  effects: Float64Array,
): Promise<Float64Array> {
  const size = problem.prior.effects.length;
  const particles = effects.length / size / subjects.length;
  const points = withinReach(problem, subjects, effects);
  const groupValues = new Float64Array(0);
  const result = await kernel.logWeights({ subjects, groupValues, particles, points });
  const fault = result.findIndex(isFaulty);
  if (fault < 0) return result;
  throw faultyLikelihood(
    problem,
    subjects[Math.floor(fault / particles)],
    points.subarray(fault * size),
  );
}
