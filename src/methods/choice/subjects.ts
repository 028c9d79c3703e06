/** Each subject's likelihood given θ, from shaped Laplace proposals on antithetic lattice points. */
import type { Device } from '../../../kernels/device.js';
import { evaluator } from '../../../kernels/reference/evaluate.js';
import { onHost, packedSize } from '../../likelihoods/choice/effects.js';
import {
  type ChoiceProblem,
  type ChoiceTheta,
  latentCount,
  subjectCount,
} from '../../likelihoods/choice/problem.js';
import { normalise } from '../../numerics/log-sum.js';
import { Random, type StreamKey } from '../../numerics/random.js';
import type { Normal } from '../../proposals/eis.js';
import { type Anchor, isFar, nearestAnchor } from './anchors.js';
import { type Engine, type Estimates, type Groups, openEngine } from './batches.js';
import { laplace, type Site } from './laplace.js';
import { writeNormal } from './particles.js';
import { defendedPoints, defendedSampler, shapedPoints, shapedSampler } from './samplers.js';
import { applyShape, fitShape, plainShape, shapeSize } from './shape.js';
import { tempered } from '../../numerics/temper.js';

export interface SubjectTasks {
  likelihoods(input: {
    anchors: Anchor[];
    thetas: ChoiceTheta[];
    /** [subjects], or one count for all. */
    particles: Int32Array | number;
    key: StreamKey;
    common?: boolean;
  }): Promise<Estimates>;
  /** New shapes for the subjects from `first` up to `end`, fitted at the centre. */
  fitShapes(input: {
    anchor: Anchor;
    first: number;
    end: number;
    particles: number;
    key: StreamKey;
  }): Promise<{ shapes: Float32Array; trialEvaluations: number }>;
}

export interface Subjects extends SubjectTasks {
  /** The Laplace approximation of one group. The next call overwrites it. */
  normals(anchors: Anchor[], thetas: ChoiceTheta[]): (group: number) => Normal;
  /** For each θ, [subjects, coefficients], by resampling one of each subject's particles. */
  drawCoefficients(
    anchors: Anchor[],
    thetas: ChoiceTheta[],
    key: StreamKey,
  ): Promise<Float64Array[]>;
}

/**
 * The logistic's scale; 0.55 has a variance of 1. A little more guards against what the shape
 * misses, and the particles to which a shape is fitted must reach further still.
 */
const SPREAD = { estimating: 0.63, fitting: 0.75 };
const RESAMPLED_FROM = 32;

export function openSubjects(problem: ChoiceProblem, device: Device): Subjects {
  const subjects = subjectCount(problem);
  const latent = latentCount(problem);
  const size = shapeSize(latent);
  const engine = openEngine(problem, device, shapedSampler(latent));
  let defended: Engine | undefined;
  const { site, follow } = laplace(problem);
  const plain = plainShape(latent);
  const sitesOf = new WeakMap<Anchor, Site[]>();

  function normals(anchors: Anchor[], thetas: ChoiceTheta[]): (group: number) => Normal {
    const nearest = thetas.map((theta) => nearestAnchor(anchors, theta));
    const sites = nearest.map(
      (anchor) => sitesOf.get(anchor) ?? sitesOf.set(anchor, []).get(anchor)!,
    );
    return (group) => {
      const [draw, j] = [Math.floor(group / subjects), group % subjects];
      const { centre, modes } = nearest[draw];
      sites[draw][j] ??= site(j, centre, modes.subarray(j * latent, (j + 1) * latent));
      return follow(sites[draw][j], thetas[draw]);
    };
  }

  function groupsOf(
    anchors: Anchor[],
    thetas: ChoiceTheta[],
    spread = SPREAD.estimating,
  ): Pick<Groups, 'thetas' | 'points' | 'write'> {
    const nearest = thetas.map((theta) => nearestAnchor(anchors, theta));
    const normalOf = normals(anchors, thetas);
    return {
      thetas,
      points: (count) => shapedPoints(count, latent),
      write(group, out, start) {
        let at = writeNormal(normalOf(group), out, start);
        out[at++] = spread;
        const { shapes } = nearest[Math.floor(group / subjects)];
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
        input[size + k] = n % 2 ? -input[size + k] : SPREAD.fitting * Math.log(p / (1 - p));
      }
      shaped(input, particle);
      for (let k = 0; k < latent; k++) out[n * latent + k] = particle[k];
    }
    return out;
  }

  return {
    normals,
    async likelihoods({ anchors, thetas, particles, key, common }) {
      const groups = { ...groupsOf(anchors, thetas), key, common };
      // Common random numbers serve differences, which a change of sampler would spoil.
      const far = thetas.map(
        (theta) => latent > 0 && !common && isFar(subjects, anchors, theta, normals),
      );
      const wanted = (group: number, isDefended: boolean): number => {
        if (far[Math.floor(group / subjects)] !== isDefended) return 0;
        return typeof particles === 'number' ? particles : particles[group % subjects];
      };
      const estimates = await engine.average({
        ...groups,
        particles: (group) => wanted(group, false),
      });
      if (!far.includes(true)) return estimates;
      defended ??= openEngine(problem, device, defendedSampler(latent));
      const others = await defended.average({
        ...groups,
        key: [...key, 'defended'],
        particles: (group) => 8 * Math.ceil(wanted(group, true) / 8),
        points: (count) => defendedPoints(count, latent),
      });
      return {
        logMeans: estimates.logMeans.map((value, group) => value + others.logMeans[group]),
        variances: estimates.variances.map((value, group) => value + others.variances[group]),
        trialEvaluations: estimates.trialEvaluations + others.trialEvaluations,
      };
    },
    async fitShapes({ anchor, first, end, particles, key }) {
      const shapes = new Float32Array((end - first) * size);
      const scratch = new Float64Array(particles * latent);
      const groups = groupsOf([anchor], [anchor.centre], SPREAD.fitting);
      const trialEvaluations = await engine.visit(
        { ...groups, key, particles: (j) => (j >= first && j < end ? particles : 0) },
        (j, logWeights, values, points) => {
          const weights = tempered(logWeights, particles / 24);
          const shape = fitShape(whitened(values, points, scratch), latent, weights);
          shapes.set(shape ?? values.subarray(values.length - size), (j - first) * size);
        },
      );
      return { shapes, trialEvaluations };
    },
    async drawCoefficients(anchors, thetas, key) {
      const count = problem.coefficients.length;
      const draws = thetas.map(() => new Float64Array(subjects * count));
      const evaluate = evaluator(engine.graph);
      const outputs = new Float64Array(count + 1);
      const random = new Random([...key, 'resample']);
      await engine.visit(
        { ...groupsOf(anchors, thetas), key, particles: () => (latent ? RESAMPLED_FROM : 2) },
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
