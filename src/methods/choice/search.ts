/** What both methods do first: find the mode of θ, with proposals for the subjects around it. */
import { InputError } from '../../errors.js';
import {
  type ChoiceProblem,
  type ChoiceTheta,
  latentCount,
  subjectCount,
} from '../../likelihoods/choice/problem.js';
import { toTheta } from '../../likelihoods/choice/values.js';
import { moments } from '../../numerics/linear.js';
import { Random, type StreamKey } from '../../numerics/random.js';
import type { AdaptSettings, Workers, PosteriorDraws } from '../../is2/method.js';
import { type Anchor, recentre } from './anchors.js';
import type { Estimates } from './batches.js';
import { locate, type Moments, toCoordinates } from './coordinates.js';
import { findPeak } from './mode.js';
import { shapeSize } from './shape.js';
import { scatter, startingTheta } from './start.js';
import type { SubjectTasks } from './subjects.js';

/** One adaptation, with its count of work. */
export interface Session<Tasks = SubjectTasks> {
  problem: ChoiceProblem;
  crew: Workers<Tasks>;
  settings: AdaptSettings;
  trialEvaluations: number;
}

/** Groups in one task: enough to outweigh the sites, which each task rebuilds. */
const TASK_GROUPS = 4000;
const LEAST_TASK_DRAWS = 16;
const SHAPE_TASK_SUBJECTS = 100;

/** Spreads draws over tasks by their number alone, so that threads change nothing. */
export async function inTasks(
  session: Pick<Session, 'problem' | 'trialEvaluations'>,
  thetas: ChoiceTheta[],
  run: (thetas: ChoiceTheta[], task: number) => Promise<Estimates>,
): Promise<Estimates> {
  const subjects = subjectCount(session.problem);
  const tasks = Math.ceil(thetas.length / Math.max(LEAST_TASK_DRAWS, TASK_GROUPS / subjects));
  const logMeans = new Float64Array(thetas.length * subjects);
  const all = { logMeans, variances: logMeans.slice(), trialEvaluations: 0 };
  const edge = (task: number): number => Math.floor((task * thetas.length) / tasks);
  await Promise.all(
    Array.from({ length: tasks }, async (_, task) => {
      const part = await run(thetas.slice(edge(task), edge(task + 1)), task);
      all.logMeans.set(part.logMeans, edge(task) * subjects);
      all.variances.set(part.variances, edge(task) * subjects);
      all.trialEvaluations += part.trialEvaluations;
    }),
  );
  session.trialEvaluations += all.trialEvaluations;
  return all;
}

export function likelihoods(
  session: Session,
  thetas: ChoiceTheta[],
  input: {
    anchors: Anchor[];
    particles: Int32Array | number;
    key: StreamKey;
    common?: boolean;
  },
): Promise<Estimates> {
  return inTasks(session, thetas, (part, task) => {
    const key = input.common ? input.key : [...input.key, task];
    return session.crew.run('likelihoods', { ...input, thetas: part, key });
  });
}

export async function reshape(
  session: Session,
  anchor: Anchor,
  particles: number,
  key: StreamKey,
): Promise<Anchor> {
  const subjects = subjectCount(session.problem);
  const size = shapeSize(latentCount(session.problem));
  if (!size) return anchor;
  const shapes = new Float32Array(subjects * size);
  const tasks = Array.from(
    { length: Math.ceil(subjects / SHAPE_TASK_SUBJECTS) },
    async (_, task) => {
      const first = task * SHAPE_TASK_SUBJECTS;
      const end = Math.min(subjects, first + SHAPE_TASK_SUBJECTS);
      const part = await session.crew.run('fitShapes', {
        anchor,
        first,
        end,
        particles,
        key: [...key, task],
      });
      shapes.set(part.shapes, first * size);
      session.trialEvaluations += part.trialEvaluations;
    },
  );
  await Promise.all(tasks);
  return { ...anchor, shapes };
}

/** Of another sampler's draws, in the coordinates of θ. */
function posteriorMoments(
  problem: ChoiceProblem,
  { values, chains }: PosteriorDraws,
): Moments | undefined {
  const size = values.length / chains.length;
  const points = Array.from(chains).flatMap((_, i) => {
    const theta = toTheta(problem, values.subarray(i * size, (i + 1) * size));
    const x = theta && toCoordinates(problem, theta);
    return x?.every(Number.isFinite) ? [...x] : [];
  });
  return points.length > size * size ? moments(Float64Array.from(points), size) : undefined;
}

/** The mean over subjects of each of a related model's coefficients. */
function typicalCoefficients(neighbour: AdaptSettings['neighbour'] = {}): Record<string, number> {
  const rows = Object.values(neighbour);
  const means = Object.keys(rows[0] ?? {}).map((name): [string, number] => [
    name,
    rows.reduce((sum, row) => sum + row[name], 0) / rows.length,
  ]);
  return Object.fromEntries(means.filter(([, mean]) => Number.isFinite(mean)));
}

export interface Found {
  /** The Laplace approximation of the posterior, then the moments of any draws that were given. */
  guesses: Moments[];
  anchor: Anchor;
}

const PARTICLES = { far: 16, near: 32, precise: 96, shapes: 256 };
/** With fewer subjects, one stray particle can bend the surface, so each gets more. */
const FEW_SUBJECTS = 300;
/** About what the lattices leave of the variance of so few independent particles. */
const LATTICE_RATIO = 0.7;

export async function searchMode(session: Session): Promise<Found> {
  const { problem, settings } = session;
  if (settings.chains === 'average') {
    throw new InputError(
      'Choice models pool the chains of --posterior. Leave out --chains average.',
    );
  }
  settings.progress('finding the mode');
  const { theta: usual, units } = startingTheta(problem, typicalCoefficients(settings.neighbour));
  const theta =
    settings.effort === 'light'
      ? scatter(problem, usual, new Random([...settings.key, 'start']))
      : usual;
  const given = settings.posterior && posteriorMoments(problem, settings.posterior);
  const start = toCoordinates(problem, theta);
  const rootAt = units.length;
  const shrink = 1 / Math.sqrt(subjectCount(problem));
  const sds = Array.from(start, (value, i) => {
    const isRoot = i >= rootAt && i < rootAt + problem.sdScales.length;
    return 0.3 * shrink * (units[i] ?? (isRoot ? value : 1));
  });

  let anchor = recentre(problem, theta);
  let round = 0;
  const boost = Math.min(Math.max(Math.floor(FEW_SUBJECTS / subjectCount(problem)), 1), 3);
  const { mode, axes } = await findPeak(
    {
      logPrior: (x) => locate(problem, x).logPrior,
      async logLikelihoods(points, precise) {
        const thetas = points.map((x) => locate(problem, x).theta);
        const count = precise ? PARTICLES.precise : anchor.shapes ? PARTICLES.near : PARTICLES.far;
        const particles = latentCount(problem) ? count * (anchor.shapes ? boost : 1) : 2;
        const input = {
          anchors: [anchor],
          particles,
          key: [...settings.key, 'mode'],
          common: true,
        };
        const { logMeans, variances } = await likelihoods(session, thetas, input);
        // The log of an unbiased estimate is low by half its variance, which varies with θ.
        return logMeans.map((logMean, group) => logMean + (LATTICE_RATIO * variances[group]) / 2);
      },
      async settle(x, near) {
        anchor = recentre(problem, locate(problem, x).theta, anchor);
        const key = [...settings.key, 'mode shapes', round++];
        if (near)
          anchor = await reshape(session, anchor, PARTICLES.shapes * Math.min(boost, 2), key);
      },
      hurry: settings.hurry,
    },
    start,
    sds,
  );
  const size = mode.length;
  const covariance = new Float64Array(size * size).map((_, at) =>
    axes.reduce((sum, axis) => sum + axis[Math.floor(at / size)] * axis[at % size], 0),
  );
  return {
    guesses: [{ mean: mode, covariance }, ...(given ? [given] : [])],
    anchor: recentre(problem, locate(problem, mode).theta, anchor),
  };
}
