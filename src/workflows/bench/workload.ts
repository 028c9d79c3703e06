import { particleRace, raceLaunch } from '../../../kernels/race.js';
import type { Launch, Routine, TracedSubjects } from '../../../kernels/routine/routine.js';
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

/** On the log scale: between subjects, about as in real data; between conditions; between particles. */
const SPREAD = { subjects: 0.25, conditions: 0.15, particles: 0.02 };
const CONDITIONS = [1, 2, 3];

export interface StudySize {
  subjects: number;
  /** For each subject. */
  trials: number;
  /** True lets the drifts and t0 differ by condition too, which makes 13 effects of the 7. */
  manyEffects?: boolean;
}

/** Every trial is kept exact, and a particle is drawn near its subject's true effects. */
export interface Workload {
  likelihood: TracedSubjects;
  routine: Routine;
  launch: Launch;
  /** In one launch. */
  trialEvaluations: number;
}

function simulateTrial(
  effects: Effects,
  condition: number,
  stimulus: number,
  random: Random,
): Record<string, number> {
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
export async function simulatedStudy({
  subjects,
  trials,
  manyEffects,
}: StudySize): Promise<{ model: Model; truth: Effects[] }> {
  const random = new Random(['bench', subjects, trials]);
  const varied = (effects: Effects, names: string[], spread: number): Effects => ({
    ...effects,
    ...Object.fromEntries(
      names.map((name) => [name, effects[name] * Math.exp(spread * random.normal())]),
    ),
  });
  const truth = Array.from({ length: subjects }, (): Effects => {
    const effects = varied(MEDIANS, Object.keys(MEDIANS), SPREAD.subjects);
    const lowest = Math.min(...CONDITIONS.map((condition) => effects[`b[${condition}]`]));
    return { ...effects, A: Math.min(effects.A, 0.9 * lowest) };
  });
  const differing = manyEffects ? ['v[correct]', 'v[error]', 't0'] : [];
  const data = truth.flatMap((effects, subject) => {
    const byCondition = CONDITIONS.map(() => varied(effects, differing, SPREAD.conditions));
    return Array.from({ length: trials }, (_, t) => ({
      subject,
      ...simulateTrial(byCondition[t % 3], CONDITIONS[t % 3], t % 2, random),
    }));
  });
  const own = manyEffects ? '~ condition' : '~ 1';
  const model = await loadModel({
    name: 'bench',
    family: 'lba',
    data,
    columns: { subject: 'subject', rt: 'rt', response: 'response', stimulus: 'stimulus' },
    parameters: { b: '~ condition', A: '~ 1', v: { error: own, correct: own }, t0: own },
  });
  return { model, truth };
}

export async function makeWorkload({
  subjects,
  trials,
  particles,
}: Omit<BenchSize, 'name'>): Promise<Workload> {
  const { model, truth } = await simulatedStudy({ subjects, trials });
  const { density, trials: table } = (model.problem as HierarchyProblem)
    .likelihood as TracedLikelihood;
  const centres = model.subjects.map((subject, j) => [
    j,
    ...model.effects.map(({ name }) => Math.log(truth[Number(subject)][name])),
  ]);
  return {
    likelihood: { density, trials: table },
    routine: particleRace(model.effects.length, SPREAD.particles),
    launch: raceLaunch(centres, particles),
    trialEvaluations: table.counts.length * particles,
  };
}
