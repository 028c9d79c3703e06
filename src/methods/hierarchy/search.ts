import { updateTheta } from '../../populations/normal/gibbs.js';
import { subjectMean, type Theta } from '../../populations/normal/prior.js';
import { factored } from '../../populations/normal/structure.js';
import {
  concatenate,
  diagonalMatrix,
  fromCholesky,
  solveTransposed,
} from '../../numerics/linear.js';
import { Random } from '../../numerics/random.js';
import { centreOf } from '../../proposals/charts/fit.js';
import { condition, emptyConditional } from '../../proposals/site.js';
import { squaredDistance, student, type Student } from '../../proposals/student.js';
import type { Mode } from './climb.js';
import { type Compression, usefulCompressions } from './compress.js';

import { bySubjects, type Job } from './job.js';
import type { ModeSearch } from './modes.js';
import { around, guessedPowers, widePrior } from './starts.js';
import { proposalFromModes, type SubjectProposal } from './subjects.js';

export interface Search {
  modes: Mode[][];
  proposals: SubjectProposal[];
  /** Draws of θ under the quadratic fits, to start chains from. */
  thetas: Theta[];
}

/** Gibbs sweeps with each likelihood replaced by its site, which costs no trial densities. */
function roughThetas(
  { structure, settings }: Job,
  modes: Mode[][],
  proposals: SubjectProposal[],
): Theta[] {
  const { prior, effects: size } = structure;
  const random = new Random([...settings.key, 'rough']);
  const effects = concatenate(modes.map(([{ normal }]) => normal.mean));
  const conditional = emptyConditional(size);
  const mean = new Float64Array(size);
  let theta: Theta = {
    mu: Float64Array.from(prior.coefficients, (coefficient) => coefficient.mean),
    covariance: diagonalMatrix(prior.scales.map((scale) => (scale / 3) ** 2)),
  };
  const thetas: Theta[] = [];
  for (let sweep = 0; sweep < 64; sweep++) {
    theta = updateTheta(prior, theta, effects, random);
    thetas.push(theta);
    if (sweep < 4) continue;
    const { precision } = factored(theta);
    proposals.forEach(({ site }, j) => {
      condition(site, subjectMean(prior, theta.mu, j, mean), precision, conditional);
      const away = solveTransposed(conditional.factor, random.normals(size));
      for (let d = 0; d < size; d++) effects[j * size + d] = conditional.mean[d] + away[d];
    });
  }
  return thetas.slice(32);
}

/** A related model's effects, with `b` standing in for `b[fast]` and the mean of `b[…]` for `b`. */
function neighbourStart({ problem, settings }: Job, subject: number): Float64Array {
  const known = Object.entries(settings.neighbour?.[problem.subjects[subject]] ?? {});
  const { effects } = problem.prior;
  return Float64Array.from(effects, ({ name }, d) => {
    const same = known.filter(([other]) => other === name);
    const kin = same.length
      ? same
      : known.filter(([other]) => other.split('[')[0] === name.split('[')[0]);
    if (!kin.length) return problem.starts[subject * effects.length + d];
    return kin.reduce((sum, [, value]) => sum + value / kin.length, 0);
  });
}

/** Searches each subject's modes alone; then, where there can be several, again within the group. */
export async function searchModes(job: Job): Promise<Search> {
  const { problem, structure, crew, settings } = job;
  const { likelihood } = problem;
  const size = structure.effects;
  const passable = likelihood.kind === 'traced' && !!likelihood.times?.passable;
  const ladder = usefulCompressions(problem);
  const compression: Compression | null = ladder[0] ?? null;

  async function pass(
    name: string,
    priors: Student[],
    starts: Student[][],
    effort: Pick<ModeSearch, 'scattered' | 'gaps' | 'walls'>,
  ): Promise<Search> {
    const modes = await bySubjects(job, async (subjects) => {
      const found = await crew.run('modes', {
        ...effort,
        subjects,
        compression,
        key: [...settings.key, name],
        priors: subjects.map((j) => priors[j]),
        starts: subjects.map((j) => starts[j]),
      });
      job.trialEvaluations += found.trialEvaluations;
      return found.modes;
    });
    const proposals = modes.map((found, j) =>
      proposalFromModes(guessedPowers(problem), found, priors[j]),
    );
    return { modes, proposals, thetas: roughThetas(job, modes, proposals) };
  }

  let wide = problem.subjects.map((_, j) => widePrior(problem, j));
  const timed = likelihood.kind === 'traced' && !!likelihood.times;
  let alone = await pass(
    'alone',
    wide,
    wide.map((prior, j) => [around(neighbourStart(job, j), prior)]),
    // Nothing is known of the shape of other likelihoods, so they get more starts.
    { scattered: passable ? 2 : timed ? 0 : 6, walls: settings.effort === 'full' },
  );
  // Modes far out in the prior were held back by it.
  const strained = (): boolean =>
    alone.modes.some(([{ normal }], j) => squaredDistance(wide[j], normal.mean) > 25 + 4 * size);
  for (let widening = 0; widening < 4 && strained(); widening++) {
    wide = alone.modes.map(([{ normal }], j) => widePrior(problem, j, normal.mean));
    alone = await pass(
      `wider ${widening}`,
      wide,
      alone.modes.map((found) => found.map(({ normal }) => normal)),
      {},
    );
  }
  if (
    settings.hurry() ||
    (!passable && (timed || alone.modes.every((found) => found.length === 1)))
  )
    return alone;

  const { mu, covariance } = centreOf(alone.thetas, size);
  const group = wide.map((_, j) =>
    student(
      subjectMean(structure.prior, mu, j),
      covariance.map((value) => 3 * value),
      Infinity,
    ),
  );
  const random = new Random([...settings.key, 'borrow']);
  const all = alone.modes.flat();
  // What is a mode for one subject is a good guess for another.
  const starts = alone.modes.map((found, j) => [
    ...found.map(({ normal }) => normal),
    around(group[j].mean, group[j]),
    ...Array.from({ length: passable ? 0 : 6 }, () =>
      around(all[random.integer(all.length)].normal.mean, wide[j]),
    ),
  ]);
  // Gaps between trials are each subject's own affair. Other modes may be taken by all subjects
  // together, so the group of the moment must not rule them out, and chains must start undecided.
  if (passable) return pass('together', group, starts, { gaps: 4 });
  const undecided = {
    mu: Float64Array.from(structure.prior.coefficients, ({ mean }) => mean),
    covariance: fromCholesky(wide[0].lower, size).map((value) => 10 * value),
  };
  return { ...(await pass('together', wide, starts, {})), thetas: [undecided] };
}
