/** How recipes for hierarchies begin: they find the subjects' modes and those of θ. */
import { distinctModes, type Mode } from '../algorithms/optimise.js';
import type { Stage } from '../is2/driver.js';
import type { CommonSteps } from '../is2/tasks.js';
import { average, diagonalMatrix } from '../numerics/linear.js';
import { normalise } from '../numerics/log-sum.js';
import { batches, rowsOf, spread } from '../numerics/select.js';
import type { Hierarchy, Population } from '../populations/hierarchy.js';
import { unitPriors } from '../populations/terms.js';
import { nearOrders } from '../proposals/labels.js';
import type { ParticlePlan } from '../proposals/sites/estimate.js';
import type { Site } from '../proposals/sites/site.js';
import { squaredDistance, standardDeviations, type Student, withDf } from '../proposals/student.js';
import { SEARCH } from './settings.js';
import type { HierarchySteps } from './steps.js';

export type HierarchyStage = Stage<HierarchySteps & CommonSteps<ParticlePlan>>;

/** Runs a step for each of a few stretches of units. They do not depend on the number of threads. */
export function byUnits<Output>(
  { subjects, classes }: Population,
  run: (first: number, end: number) => Promise<Output>,
): Promise<Output[]> {
  const length = Math.min(128, Math.ceil(subjects / 4));
  const edge = (i: number): number => classes * Math.min(subjects, i * length);
  return Promise.all(
    Array.from({ length: Math.ceil(subjects / length) }, (_, i) => run(edge(i), edge(i + 1))),
  );
}

/** Another sampler's draws of θ, if any were given. */
export function givenThetas(
  { settings: { posterior } }: Pick<HierarchyStage, 'settings'>,
  { fromValues }: Pick<Population, 'fromValues'>,
): Float64Array[] {
  const rows = posterior ? rowsOf(posterior.values, posterior.chains.length) : [];
  return rows.map(fromValues).filter((theta) => theta.every(Number.isFinite));
}

const scattered = (
  { random }: HierarchyStage,
  around: Float64Array,
  scales: Float64Array,
  count: number,
): Float64Array[] =>
  Array.from({ length: count }, () =>
    around.map((value, i) => value + scales[i] * random.normal()),
  );

/** The modes of θ that may matter, each under one labelling only, the heaviest first. */
export function leadingModes<Own extends Mode>(
  { labels }: Population,
  found: Own[],
  negligible = SEARCH.negligible,
): Own[] {
  const images =
    labels &&
    ((point: Float64Array, near: Student): Float64Array[] =>
      nearOrders(labels, { centres: near.mean, scales: standardDeviations(near) }, point).map(
        (order) => labels.relabel(point, order),
      ));
  const modes = distinctModes(found, negligible, images).slice(0, SEARCH.mostModes);
  if (!modes.length) throw new Error('No start of θ has a posterior density.');
  return modes;
}

export const modeShares = (logMasses: number[]): Float64Array =>
  normalise(normalise(logMasses).map((share) => Math.log(Math.max(share, SEARCH.leastShare))));

/** The modes of θ if all subjects of a class were alike, and only the first `occupied` classes had any. */
export async function pooledModes(
  stage: HierarchyStage,
  { population, likelihood }: Hierarchy,
  { occupied = population.classes, negligible = SEARCH.negligible } = {},
): Promise<Mode[]> {
  const { start, scales } = population;
  const further = occupied > 1 || likelihood.unknownShape ? SEARCH.thetaStarts * occupied : 0;
  const starts = [
    start,
    ...spread(givenThetas(stage, population), 4),
    ...scattered(stage, start, scales, further),
  ];
  const tasks = batches(starts, 4).map((own) =>
    stage.run('pooledModes', { starts: own, occupied, level: likelihood.levels - 1 }),
  );
  const found = (await Promise.all(tasks)).flat();
  if (found.every(({ logMass }) => logMass === -Infinity)) throw likelihood.fault(0);
  return leadingModes(population, found, negligible);
}

/** The modes of the surrogate. Where subjects have several modes, all of them may change sides together. */
export async function surrogateModes(
  stage: HierarchyStage,
  { population, likelihood }: Hierarchy,
  sites: Site[][],
  known: Float64Array[],
): Promise<Mode[]> {
  const several = likelihood.unknownShape && sites.some((own) => own.length > 1);
  const { start, scales, targets, covariates } = population;
  // Each such start is a narrow population around one subject's mode. The log SDs follow the coefficients.
  const around = ({ centre }: Site): Float64Array =>
    start.map((value, i) => {
      if (i < targets.length) return covariates[i] === 1 ? centre[targets[i]] : value;
      return i < targets.length + population.varying ? value - 2 : value;
    });
  const further = several
    ? [
        ...scattered(stage, start, scales, SEARCH.thetaStarts),
        ...spread(
          sites.filter((own) => own.length > 1),
          SEARCH.thetaStarts / 2,
        ).flatMap((own) => own.map(around)),
      ]
    : [];
  return leadingModes(
    population,
    await stage.run('surrogateModes', { frozen: sites, starts: [...known, ...further] }),
  );
}

/** Laplace's approximation for every unit, under the priors that these draws of θ give. */
export async function searchUnits(
  stage: HierarchyStage,
  { population, likelihood }: Hierarchy,
  priorOf: (unit: number) => Student,
  startsOf: (unit: number, prior: Student) => Float64Array[],
  { scattered = 0, spurs = stage.settings.effort === 'full' } = {},
): Promise<Site[][]> {
  const parts = await byUnits(population, (first, end) => {
    const units = Array.from({ length: end - first }, (_, i) => {
      const prior = priorOf(first + i);
      return { prior, starts: startsOf(first + i, prior) };
    });
    return stage.run('findSites', {
      first,
      units,
      level: likelihood.levels - 1,
      scattered,
      spurs,
    });
  });
  return parts.flat();
}

/** The prior's tails are heavy, so its normal likeness is widened to reach a point. */
function reaching(prior: Student, point: Float64Array): Student {
  const sds = standardDeviations(prior).map((sd, d) =>
    Math.max(sd, Math.abs(point[d] - prior.mean[d]) / 2),
  );
  return withDf({ mean: prior.mean, lower: diagonalMatrix(sds) }, Infinity);
}

/** Each subject's modes under what the prior alone says of it, from the likelihood's guesses. */
export async function searchAlone(stage: HierarchyStage, hierarchy: Hierarchy): Promise<Site[][]> {
  const { population, likelihood } = hierarchy;
  const { subjects, size, start, scales, targets } = population;
  const { neighbour, posterior } = stage.settings;
  const guessed = (neighbour && likelihood.guessesFrom?.(neighbour)) || likelihood.guesses!;
  const given = spread(posterior?.effects ?? [], 2).filter(
    ({ length }) => length === guessed.length,
  );
  const guesses = [
    guessed,
    ...given.map((effects) => likelihood.fromEffects?.(effects) ?? effects),
  ].map((all) => rowsOf(all, subjects));
  // Only the coefficients are scattered, since the mean of a scattered Σ would be its widest.
  const priorOf = unitPriors(
    population,
    scattered(
      stage,
      start,
      scales.map((scale, i) => (i < targets.length ? scale : 0)),
      64,
    ),
    stage.ledger,
  );
  let priors = guesses[0].map((guess, j) => reaching(priorOf(j), guess));
  let sites = await searchUnits(
    stage,
    hierarchy,
    (j) => priors[j],
    (j) => guesses.map((all) => all[j].slice()),
    { scattered: likelihood.unknownShape ? SEARCH.scattered : 0 },
  );
  // Modes far out in the prior were held back by it.
  const held = (): boolean =>
    sites.some(([{ centre }], j) => squaredDistance(priors[j], centre) > 25 + 4 * size);
  for (let pass = 0; pass < 4 && held(); pass++) {
    priors = sites.map(([{ centre }], j) => reaching(priorOf(j), centre));
    sites = await searchUnits(
      stage,
      hierarchy,
      (j) => priors[j],
      (j) => sites[j].map(({ centre }) => centre),
    );
  }
  if (!likelihood.unknownShape || sites.every((own) => own.length === 1)) return sites;
  // What is a mode for one subject is a good guess for another.
  const all = sites.flat();
  const borrowed = (): Float64Array[] =>
    Array.from({ length: SEARCH.borrowed }, () => all[stage.random.integer(all.length)].centre);
  const typical = average(sites.map(([{ centre }]) => centre));
  return searchUnits(
    stage,
    hierarchy,
    (j) => priors[j],
    (j) => [...sites[j].map(({ centre }) => centre), typical, ...borrowed()],
  );
}
