/** Each subject's likelihood given θ, from shaped Laplace proposals on antithetic lattice points. */
import type { Device } from '../../../kernels/device.js';
import { evaluator } from '../../../kernels/reference/evaluate.js';
import { onHost, packedSize } from '../../models/choice/effects.js';
import {
  type ChoiceProblem,
  type ChoiceTheta,
  latentCount,
  subjectCount,
} from '../../models/choice/problem.js';
import { normalise } from '../../numerics/log-sum.js';
import { latticePoints } from '../../numerics/quasi-random.js';
import { Random, type StreamKey } from '../../numerics/random.js';
import type { Normal } from '../../proposals/eis.js';
import { type Estimates, type Groups, openEngine } from './batches.js';
import { laplace, type Site } from './laplace.js';
import { antithetic, LOGISTIC_SCALE, shapedSampler, writeNormal } from './particles.js';
import { applyShape, fitShape, plainShape, shapeSize } from './shape.js';
import { tempered } from './temper.js';

/** Every thread rebuilds the subjects' sites from these. */
export interface SubjectProposals {
  centre: ChoiceTheta;
  /** [subjects, latent]: each subject's mode of u at the centre. */
  modes: Float64Array;
  /** [subjects, shape]; missing until they have been fitted. */
  shapes?: Float32Array;
}

export interface SubjectTasks {
  likelihoods(input: {
    proposals: SubjectProposals;
    thetas: ChoiceTheta[];
    /** [subjects], or one count for all. */
    particles: Int32Array | number;
    key: StreamKey;
    common?: boolean;
  }): Promise<Estimates>;
  /** New shapes for the subjects from `first` up to `end`, fitted at the centre. */
  fitShapes(input: {
    proposals: SubjectProposals;
    first: number;
    end: number;
    particles: number;
    key: StreamKey;
  }): Promise<{ shapes: Float32Array; trialEvaluations: number }>;
}

export interface Subjects extends SubjectTasks {
  /** The Laplace approximation of one group. The next call overwrites it. */
  normals(proposals: SubjectProposals, thetas: ChoiceTheta[]): (group: number) => Normal;
  /** For each θ, [subjects, coefficients], by resampling one of each subject's particles. */
  drawCoefficients(
    proposals: SubjectProposals,
    thetas: ChoiceTheta[],
    key: StreamKey,
  ): Promise<Float64Array[]>;
}

const RESAMPLED_FROM = 64;

export function openSubjects(problem: ChoiceProblem, device: Device): Subjects {
  const subjects = subjectCount(problem);
  const latent = latentCount(problem);
  const size = shapeSize(latent);
  const engine = openEngine(problem, device, shapedSampler(latent));
  const { site, follow } = laplace(problem);
  const plain = plainShape(latent);
  const sitesOf = new WeakMap<SubjectProposals, Site[]>();

  function normals(proposals: SubjectProposals, thetas: ChoiceTheta[]): (group: number) => Normal {
    const { centre, modes } = proposals;
    const sites = sitesOf.get(proposals) ?? [];
    sitesOf.set(proposals, sites);
    return (group) => {
      const j = group % subjects;
      sites[j] ??= site(j, centre, modes.subarray(j * latent, (j + 1) * latent));
      return follow(sites[j], thetas[(group - j) / subjects]);
    };
  }

  function groupsOf(
    proposals: SubjectProposals,
    thetas: ChoiceTheta[],
  ): Pick<Groups, 'thetas' | 'points' | 'write'> {
    const { shapes } = proposals;
    const normalOf = normals(proposals, thetas);
    return {
      thetas,
      points: (count) => antithetic(latticePoints(count / 2, latent), count / 2),
      write(group, out, start) {
        const at = writeNormal(normalOf(group), out, start);
        const from = (group % subjects) * size;
        if (!shapes) out.set(plain, at);
        else for (let k = 0; k < size; k++) out[at + k] = shapes[from + k];
      },
    };
  }

  const shaped = onHost(size + latent, (x) => applyShape(x.slice(0, size), x.slice(size)).values);

  /** [particles, latent]: the whitened values that the device made from a group's values. */
  function whitened(values: Float64Array, points: Float64Array, out: Float64Array): Float64Array {
    const shiftAt = packedSize(problem);
    const input = new Float64Array(size + latent);
    const particle = new Float64Array(latent);
    input.set(values.subarray(values.length - size));
    for (let n = 0; n * latent < out.length; n++) {
      for (let k = 0; k < latent; k++) {
        const shifted = points[n * (latent + 1) + k] + values[shiftAt + k];
        const p = shifted < 1 ? shifted : shifted - 1 + 1e-12;
        input[size + k] = n % 2 ? -input[size + k] : LOGISTIC_SCALE * Math.log(p / (1 - p));
      }
      shaped(input, particle);
      for (let k = 0; k < latent; k++) out[n * latent + k] = particle[k];
    }
    return out;
  }

  return {
    normals,
    likelihoods: ({ proposals, thetas, particles, key, common }) =>
      engine.average({
        ...groupsOf(proposals, thetas),
        key,
        common,
        particles: (group) =>
          typeof particles === 'number' ? particles : particles[group % subjects],
      }),
    async fitShapes({ proposals, first, end, particles, key }) {
      const shapes = new Float32Array((end - first) * size);
      const scratch = new Float64Array(particles * latent);
      const groups = groupsOf(proposals, [proposals.centre]);
      const trialEvaluations = await engine.visit(
        { ...groups, key, particles: (j) => (j >= first && j < end ? particles : 0) },
        (j, logWeights, values, points) => {
          const weights = tempered(logWeights, particles / 16);
          const shape = fitShape(whitened(values, points, scratch), latent, weights);
          shapes.set(shape ?? values.subarray(values.length - size), (j - first) * size);
        },
      );
      return { shapes, trialEvaluations };
    },
    async drawCoefficients(proposals, thetas, key) {
      const count = problem.coefficients.length;
      const draws = thetas.map(() => new Float64Array(subjects * count));
      const evaluate = evaluator(engine.graph);
      const outputs = new Float64Array(count + 1);
      const random = new Random([...key, 'resample']);
      await engine.visit(
        { ...groupsOf(proposals, thetas), key, particles: () => (latent ? RESAMPLED_FROM : 2) },
        (group, logWeights, values, points) => {
          const picked = random.categorical(normalise(logWeights));
          evaluate({ point: points.subarray(picked * (latent + 1)), group: values }, outputs);
          draws[Math.floor(group / subjects)].set(
            outputs.subarray(0, count),
            (group % subjects) * count,
          );
        },
      );
      return draws;
    },
  };
}

/** Each subject's mode at a new centre. Shapes are kept, since they hardly depend on it. */
export function recentre(
  problem: ChoiceProblem,
  centre: ChoiceTheta,
  earlier?: SubjectProposals,
): SubjectProposals {
  const latent = latentCount(problem);
  const modes = earlier?.modes.slice() ?? new Float64Array(subjectCount(problem) * latent);
  const { climb } = laplace(problem);
  for (let j = 0; j * latent < modes.length; j++) {
    modes.set(climb(j, centre, modes.subarray(j * latent, (j + 1) * latent)), j * latent);
  }
  return { ...earlier, centre, modes };
}
