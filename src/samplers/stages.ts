/** Particle Metropolis within Gibbs in three stages, with its chains spread over a crew. */
import { rowCount } from '../methods/hierarchy/compress.js';
import type { Workers } from '../is2/method.js';
import { findModes } from '../methods/hierarchy/modes.js';
import type { Theta } from '../populations/normal/prior.js';
import type { HierarchyProblem } from '../populations/normal/problem.js';
import { concatenate, diagonalMatrix, fromCholesky } from '../numerics/linear.js';
import { normalise } from '../numerics/log-sum.js';
import { Random, type StreamKey } from '../numerics/random.js';
import { drawMixture, type Mixture } from '../proposals/mixture.js';
import { student } from '../proposals/student.js';
import { type Draw, fitConditionals, fitMarginals } from './conditional.js';
import { type Weigher } from './particles.js';
import { type ChainProposals, particlesPerSweep, runSweeps, type SweepPlan } from './sweep.js';

export interface SamplerTasks {
  /** A t at each of a subject's modes, with its Laplace scale. */
  modes(input: {
    subjects: number[];
    key: StreamKey;
  }): Promise<{ modes: Mixture[]; evaluations: number }>;
  sweeps(plan: SweepPlan): Promise<Draw[]>;
}

const TAIL_DF = 5;

export function samplerTasks(weigher: Weigher): SamplerTasks {
  const { problem, kernel } = weigher;
  const size = problem.prior.effects.length;
  return {
    async modes({ subjects, key }) {
      const found = await findModes(problem, kernel, { subjects, key, scattered: 1 });
      const modes = found.modes.map((own) => ({
        // The search's wide prior ranks the modes only roughly, so each keeps a share.
        weights: normalise(own.map(({ logMass }) => logMass)).map((w) => (w + 1 / own.length) / 2),
        components: own.map(({ normal }) =>
          student(normal.mean, fromCholesky(normal.lower, size), TAIL_DF),
        ),
      }));
      return { modes, evaluations: found.evaluations };
    },
    sweeps: (plan) => runSweeps(weigher, plan),
  };
}

export interface Stages {
  chains: number;
  /** Sweeps of each chain in each stage. */
  burnIn: number;
  adaptation: number;
  sampling: number;
  particles: number;
}

/** The stages that go with so many draws in all. */
export function defaultStages(draws: number, chains = 4): Stages {
  const sampling = Math.max(4, Math.ceil(draws / chains));
  const warmUp = Math.min(250, Math.max(60, Math.ceil(sampling / 4)));
  return { chains, burnIn: warmUp, adaptation: warmUp, sampling, particles: 24 };
}

/** What every part of one run of the sampler shares. */
export interface SamplerRun {
  problem: HierarchyProblem;
  crew: Workers<SamplerTasks>;
  key: StreamKey;
  /** True ends the stage after its next few sweeps. */
  hurry(stage: string): boolean;
  progress(stage: string, done?: number, total?: number): void;
  /** Added to as the work is done. */
  trialEvaluations: number;
}

export const LAST_STAGE = 'sampling chains';

const SUBJECTS_A_TASK = 8;
const SWEEPS_A_TASK = 25;
const HURRIED_SWEEPS = 4;

export async function subjectModes(run: SamplerRun): Promise<Mixture[]> {
  const all = [...run.problem.subjects.keys()];
  run.progress('finding modes');
  const parts = await Promise.all(
    Array.from({ length: Math.ceil(all.length / SUBJECTS_A_TASK) }, (_, part) => {
      const subjects = all.slice(part * SUBJECTS_A_TASK, (part + 1) * SUBJECTS_A_TASK);
      return run.crew.run('modes', { subjects, key: [...run.key, 'modes'] });
    }),
  );
  const particles = parts.reduce((sum, { evaluations }) => sum + evaluations, 0);
  run.trialEvaluations += (particles * rowCount(run.problem)) / all.length;
  return parts.flatMap(({ modes }) => modes);
}

/** Starts that differ by more than posterior draws do, as R-hat needs. */
function scatteredStart({ problem, key }: SamplerRun, modes: Mixture[], chain: number): Draw {
  const random = new Random([...key, 'start', chain]);
  const { coefficients, scales } = problem.prior;
  return {
    theta: {
      mu: Float64Array.from(coefficients, ({ mean }) => mean),
      covariance: diagonalMatrix(scales.map((scale) => (scale * 0.03 ** random.uniform()) ** 2)),
    },
    effects: concatenate(modes.map((mixture) => drawMixture(mixture, random))),
  };
}

/** Moves every chain on from its last state, for so many sweeps or through its own given θ. */
async function runStage(
  run: SamplerRun,
  stage: string,
  earlier: Draw[][],
  plan: Pick<SweepPlan, 'proposals' | 'particles'> & { sweeps: number | Theta[][]; part?: number },
): Promise<Draw[][]> {
  const { sweeps, proposals, particles, part = 0 } = plan;
  const length = typeof sweeps === 'number' ? sweeps : sweeps[0].length;
  const chains = earlier.map((): Draw[] => []);
  for (let done = 0; done < length && !(done && run.hurry(stage)); done += SWEEPS_A_TASK) {
    run.progress(stage, done, length);
    const count = Math.min(run.hurry(stage) ? HURRIED_SWEEPS : SWEEPS_A_TASK, length - done);
    await Promise.all(
      chains.map(async (draws, chain) => {
        const task: SweepPlan = {
          from: draws.at(-1) ?? earlier[chain].at(-1)!,
          proposals,
          particles,
          sweeps: typeof sweeps === 'number' ? count : sweeps[chain].slice(done, done + count),
          key: [...run.key, stage, part, chain, done],
        };
        run.trialEvaluations += count * particlesPerSweep(task) * rowCount(run.problem);
        draws.push(...(await run.crew.run('sweeps', task)));
      }),
    );
  }
  return chains;
}

/**
 * Burn-in proposes from the modes, and then from each subject's draws so far. Adaptation collects
 * draws for the conditional normals. Sampling changes no proposal, and its draws alone are
 * returned, by chain.
 */
export async function sampleChains(
  run: SamplerRun,
  modes: Mixture[],
  { chains, burnIn, adaptation, sampling, particles }: Stages,
): Promise<Draw[][]> {
  const { prior } = run.problem;
  let proposals: ChainProposals = { modes };
  let draws = Array.from({ length: chains }, (_, chain) => [scatteredStart(run, modes, chain)]);
  for (const [part, sweeps] of [Math.ceil(burnIn / 2), Math.floor(burnIn / 2)].entries()) {
    draws = await runStage(run, 'burn-in', draws, { proposals, particles, sweeps, part });
    const later = draws.flatMap((chain) => chain.slice(chain.length >> 1));
    proposals = { modes, marginals: fitMarginals(prior, later, TAIL_DF) };
  }
  draws = await runStage(run, 'adaptation', draws, { proposals, particles, sweeps: adaptation });
  proposals = {
    modes,
    marginals: fitMarginals(prior, draws.flat(), TAIL_DF),
    conditionals: fitConditionals(prior, draws.flat()),
  };
  return runStage(run, LAST_STAGE, draws, { proposals, particles, sweeps: sampling });
}

/** Effects to go with draws of θ alone, close enough to p(α | θ, y) to fit proposals to. */
export async function completeDraws(
  run: SamplerRun,
  modes: Mixture[],
  thetas: Theta[],
): Promise<Draw[]> {
  const { chains, particles } = defaultStages(thetas.length);
  const spread = (length: number): Theta[][] =>
    Array.from({ length: chains }, (_, chain) =>
      Array.from({ length }, (_, i) => {
        const position = (chain * length + i) / (chains * length);
        return thetas[Math.floor(position * thetas.length)];
      }),
    );
  const stage = 'drawing effects';
  const starts = Array.from({ length: chains }, (_, chain) => [scatteredStart(run, modes, chain)]);
  const rough = await runStage(run, stage, starts, {
    proposals: { modes },
    particles,
    sweeps: spread(50),
  });
  const later = rough.flatMap((chain) => chain.slice(chain.length >> 2));
  const draws = await runStage(run, stage, rough, {
    proposals: { modes, marginals: fitMarginals(run.problem.prior, later, TAIL_DF) },
    particles,
    sweeps: spread(Math.min(500, Math.max(50, Math.ceil(thetas.length / chains)))),
    part: 1,
  });
  return draws.flat();
}
