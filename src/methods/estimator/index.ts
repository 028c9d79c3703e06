/** IS² for any unbiased estimator of the likelihood. It needs no posterior draws. */
import { InputError } from '../../errors.js';
import { independentBlockSize } from '../../is2/block-size.js';
import {
  checkedLogPrior,
  type Columns,
  type Estimator,
  type EstimatorProblem,
} from '../../likelihoods/own-estimator/problem.js';
import { loadModule } from '../../node/module.js';
import { Random } from '../../numerics/random.js';
import { blend } from '../../proposals/blend.js';
import { drawMixture } from '../../proposals/mixture.js';
import type { Method } from '../method.js';
import { defended, descend, type Descent } from './descent.js';
import { chooseParticles, keepUp, type Pilot, pilotVariance, type Weigh } from './particles.js';
import { fitPrior, fitToDraws } from './prior.js';
import { estimatorTasks, type EstimatorTasks, type Frozen } from './tasks.js';

const FIRST_PARTICLES = 32;
const POINTS_A_TASK = 16;

function concerns({ arrived, rounds }: Descent, { particles, variance }: Pilot): string[] {
  const warnings: string[] = [];
  if (!arrived) {
    warnings.push(
      `The proposal was still changing after ${rounds} rounds. Compare other values of --seed, ` +
        'or give draws with --posterior.',
    );
  }
  if (variance > 3) {
    warnings.push(
      `The variance of the estimated log likelihood is ${variance.toFixed(1)} with ${particles} ` +
        'particles; about 1 is best. Raise --particles, and see that logLikelihood uses them.',
    );
  }
  return warnings;
}

export const estimatorMethod: Method<EstimatorProblem, Frozen, EstimatorTasks> = {
  open: estimatorTasks,

  async adapt(model, crew, settings) {
    const { problem } = model;
    const { key, posterior, hurry } = settings;
    const size = problem.parameters.length;
    const random = new Random([...key, 'descent']);
    let trialEvaluations = 0;
    let calls = 0;
    const weigh: Weigh = async (points, particles) => {
      trialEvaluations += points.length * particles * problem.rows;
      const parts = Array.from({ length: Math.ceil(points.length / POINTS_A_TASK) }, (_, part) =>
        crew.run('weigh', {
          points: points.slice(part * POINTS_A_TASK, (part + 1) * POINTS_A_TASK),
          particles,
          key: [...key, 'weigh', calls++],
        }),
      );
      return (await Promise.all(parts)).flat();
    };

    settings.progress('fitting the proposal');
    // A plan holds the problem, but not the model's functions.
    const { source, parameters } = problem;
    const estimator = (typeof source === 'string' ? await loadModule(source) : source) as Estimator<
      string,
      Columns
    >;
    const logPrior = (values: Float64Array): number =>
      checkedLogPrior(estimator, parameters, values);
    const prior = await fitPrior({ ...model, logPrior }, random);
    const given = Array.from(posterior?.chains ?? [], (_, i) =>
      posterior!.values.subarray(i * size, (i + 1) * size),
    );
    let particles = settings.particles ?? FIRST_PARTICLES;
    const fit = await descend(
      fitToDraws(problem, given, random) ?? prior.mixture,
      {
        async logDensities(points, { power, mixture }) {
          if (!settings.particles) particles = await keepUp(weigh, mixture, power, particles);
          return weigh(points, particles);
        },
        settledRounds: settings.effort === 'light' ? 1 : 3,
        hurry,
      },
      random,
    );
    if (!fit) {
      throw new InputError(
        `${model.name}: logLikelihood gave -Infinity nearly wherever it was tried. Raise ` +
          '--particles, narrow the prior, or give draws with --posterior.',
      );
    }

    settings.progress('choosing particles');
    const typical = Array.from({ length: 20 }, () => drawMixture(fit.mixture, random));
    const measure = (count: number): Promise<number> => pilotVariance(weigh, typical, count, 6);
    let pilot = { particles, variance: await measure(particles) };
    if (!settings.particles && !hurry()) {
      pilot = await chooseParticles(measure, pilot, fit.efficiency);
    }
    const drawsPerBlock = independentBlockSize(20, settings.draws);
    const mixture = blend([97, defended(fit.mixture)], [3, prior.mixture]);
    return {
      frozen: { mixture, ...pilot, drawsPerBlock },
      drawsPerBlock,
      trialEvaluations,
      details: {
        particles: pilot.particles,
        rounds: fit.rounds,
        components: fit.mixture.weights.length,
      },
      warnings: [...prior.warnings, ...concerns(fit, pilot)],
    };
  },
};
