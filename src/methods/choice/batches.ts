/** Sends groups to a kernel in batches of bounded size. Group g is subject g mod S at draw ⌊g / S⌋. */
import type { Batch, Device, Kernel, ParticleGraph } from '../../../kernels/device.js';
import { choiceDensity } from '../../likelihoods/choice/density.js';
import { packTheta } from '../../likelihoods/choice/effects.js';
import {
  type ChoiceProblem,
  type ChoiceTheta,
  latentCount,
  rowCount,
  subjectCount,
} from '../../likelihoods/choice/problem.js';
import { Random, type StreamKey } from '../../numerics/random.js';
import { particleGraph, type Sampler } from './particles.js';

/** The most group values, and the most particles, in one batch. */
const MOST_VALUES = 2 ** 19;
const MOST_PARTICLES = { average: 2 ** 24, logWeights: 2 ** 20 };

export interface Groups {
  thetas: ChoiceTheta[];
  /** Names the stream of the shifts. */
  key: StreamKey;
  /** True gives every draw the same shifts: common random numbers, for adaptation only. */
  common?: boolean;
  /** A group with none is left out. */
  particles(group: number): number;
  points(particles: number): Float64Array;
  /** Writes the sampler's own values from out[at] on. */
  write(group: number, out: Float64Array, at: number): void;
}

export interface Estimates {
  /** [draws, subjects]: log p̂(y_j | θ) */
  logMeans: Float64Array;
  /** [draws, subjects]: their variances. */
  variances: Float64Array;
  trialEvaluations: number;
}

export interface Engine {
  graph: ParticleGraph;
  /** With the variances that independent particles would have. */
  average(groups: Groups): Promise<Estimates>;
  /** Shows each group's log weights, values and points to `visit`, and counts the trials. */
  visit(
    groups: Groups,
    visit: (
      group: number,
      logWeights: Float64Array,
      values: Float64Array,
      points: Float64Array,
    ) => void,
  ): Promise<number>;
}

function* batchesOf(
  problem: ChoiceProblem,
  width: number,
  groups: Groups,
  mostParticles: number,
): Generator<{ members: number[]; batch: Batch }> {
  const subjects = subjectCount(problem);
  const latent = latentCount(problem);
  const packed = groups.thetas.map((theta) => packTheta(problem, theta));
  const random = new Random(groups.key);
  const common =
    groups.common && Float64Array.from({ length: subjects * latent }, () => random.uniform());
  const byCount = new Map<number, number[]>();
  for (let group = 0; group < packed.length * subjects; group++) {
    const particles = groups.particles(group);
    if (particles && !byCount.get(particles)?.push(group)) byCount.set(particles, [group]);
  }
  for (const [particles, all] of byCount) {
    const points = groups.points(particles);
    const most = Math.ceil(Math.min(MOST_VALUES / width, mostParticles / particles));
    for (let first = 0; first < all.length; first += most) {
      const members = all.slice(first, first + most);
      const owners = new Int32Array(members.length);
      const groupValues = new Float64Array(members.length * width);
      for (let i = 0; i < members.length; i++) {
        const subject = (owners[i] = members[i] % subjects);
        const theta = packed[(members[i] - subject) / subjects];
        let at = i * width;
        for (let k = 0; k < theta.length; k++) groupValues[at++] = theta[k];
        for (let k = 0; k < latent; k++) {
          groupValues[at++] = common ? common[subject * latent + k] : random.uniform();
        }
        groups.write(members[i], groupValues, at);
      }
      yield { members, batch: { subjects: owners, groupValues, particles, points } };
    }
  }
}

/** The kernel is compiled when it is first needed. */
export function openEngine(problem: ChoiceProblem, device: Device, sampler: Sampler): Engine {
  const graph = particleGraph(problem, sampler);
  const width = graph.inputs.group;
  let compiled: Promise<Kernel> | undefined;

  /** The host prepares each batch while the device works on the one before. */
  async function run(
    groups: Groups,
    mostParticles: number,
    send: (kernel: Kernel, batch: Batch, members: number[]) => Promise<void>,
  ): Promise<number> {
    const { trials } = problem;
    const kernel = await (compiled ??= device.compile({
      density: choiceDensity(problem),
      trials,
      particle: graph,
    }));
    let trialEvaluations = 0;
    let running: Promise<void> | undefined;
    for (const { members, batch } of batchesOf(problem, width, groups, mostParticles)) {
      await running;
      running = send(kernel, batch, members);
      for (const subject of batch.subjects)
        trialEvaluations += batch.particles * rowCount(problem, subject);
    }
    await running;
    return trialEvaluations;
  }

  return {
    graph,
    async average(groups) {
      const logMeans = new Float64Array(groups.thetas.length * subjectCount(problem));
      const variances = logMeans.slice();
      const trialEvaluations = await run(
        groups,
        MOST_PARTICLES.average,
        async (kernel, batch, members) => {
          const averages = await kernel.average(batch);
          members.forEach((group, i) => {
            logMeans[group] = averages.logMeans[i];
            variances[group] = averages.variances[i];
          });
        },
      );
      return { logMeans, variances, trialEvaluations };
    },
    visit: (groups, visit) =>
      run(groups, MOST_PARTICLES.logWeights, async (kernel, batch, members) => {
        const { particles, groupValues, points } = batch;
        const logWeights = await kernel.logWeights(batch);
        members.forEach((group, i) => {
          const own = logWeights.subarray(i * particles, (i + 1) * particles);
          visit(group, own, groupValues.subarray(i * width, (i + 1) * width), points);
        });
      }),
  };
}
