import type { Batch, Program } from '../../../kernels/device.js';
import { normalQuantile, trace } from '../../../kernels/expression/expr.js';
import type { HierarchyProblem, TracedLikelihood } from '../../populations/normal/problem.js';
import { simulate } from '../../likelihoods/families/lba/simulate.js';
import { loadModel } from '../../model-file/load.js';
import type { Model } from '../../model-file/model.js';
import { Random } from '../../numerics/random.js';
import type { BenchSize } from './result.js';

/** Near the group medians of a typical speed and accuracy experiment. */
const MEDIANS = {
  'b[1]': 1.4,
  'b[2]': 1.25,
  'b[3]': 1,
  A: 0.6,
  'v[correct]': 3,
  'v[error]': 1.3,
  t0: 0.2,
};
type Effects = Record<string, number>;

/**
 * Between subjects, and between one subject's particles, on the log scale. Subjects differ about as much
 * as real ones. Were they more alike, an estimate would mostly time the host's annealing.
 */
const SPREAD = { subjects: 0.25, particles: 0.02 };

export interface Workload {
  model: Model;
  /** Every trial is kept exact. A particle is drawn near its subject's true effects; its features are its normals. */
  program: Program;
  batch: Batch;
  /** In one call on the batch. */
  trialEvaluations: number;
}

function simulateTrial(effects: Effects, trial: number, random: Random): Record<string, number> {
  const [condition, stimulus] = [1 + (trial % 3), trial % 2];
  const accumulators = [0, 1].map((response) => ({
    b: effects[`b[${condition}]`],
    A: effects.A,
    v: effects[response === stimulus ? 'v[correct]' : 'v[error]'],
    s: 1,
    t0: effects.t0,
  }));
  const setting = {
    accumulators,
    parameters: {},
    columns: {},
    state: {},
    conventions: { drift: 'normal' },
  };
  for (;;) {
    const { response, rt = Infinity } = simulate(setting, random)!;
    if (rt < 10) return { condition, stimulus, response, rt };
  }
}

/** A two-choice LBA with a threshold for each of three conditions, on simulated data. */
export async function makeWorkload({
  subjects,
  trials,
  particles,
}: Omit<BenchSize, 'name'>): Promise<Workload> {
  const random = new Random(['bench', subjects, trials]);
  const truth = Array.from({ length: subjects }, (): Effects => {
    const vary = (median: number): number => median * Math.exp(SPREAD.subjects * random.normal());
    const effects = Object.fromEntries(Object.entries(MEDIANS).map(([name, m]) => [name, vary(m)]));
    const lowest = Math.min(effects['b[1]'], effects['b[2]'], effects['b[3]']);
    return { ...effects, A: Math.min(effects.A, 0.9 * lowest) };
  });
  const data = truth.flatMap((effects, subject) =>
    Array.from({ length: trials }, (_, t) => ({ subject, ...simulateTrial(effects, t, random) })),
  );
  const model = await loadModel({
    name: 'bench',
    family: 'lba',
    data,
    columns: { subject: 'subject', rt: 'rt', response: 'response', stimulus: 'stimulus' },
    parameters: { b: '~ condition', A: '~ 1', v: '~ match', t0: '~ 1' },
  });

  const { density, trials: table } = (model.problem as HierarchyProblem)
    .likelihood as TracedLikelihood;
  const size = model.effects.length;
  const particle = trace({ point: size, group: size }, ({ point, group }) => [
    ...point.map((u, d) => normalQuantile(u).mul(SPREAD.particles).add(group[d])),
    0,
    ...point.map(normalQuantile),
  ]);
  const centres = model.subjects.flatMap((subject) =>
    model.effects.map(({ name }) => Math.log(truth[Number(subject)][name])),
  );
  // Rounded, so that float32 and float64 devices are given the very same numbers.
  const batch = {
    subjects: Int32Array.from(model.subjects.keys()),
    groupValues: Float64Array.from(centres, Math.fround),
    particles,
    points: Float64Array.from({ length: particles * size }, () => Math.fround(random.uniform())),
  };
  const trialEvaluations = table.counts.length * particles;
  return { model, program: { density, trials: table, particle }, batch, trialEvaluations };
}
