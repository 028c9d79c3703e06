/** The first sites: Laplace's approximation at each of a unit's modes. */
import { climb } from '../../algorithms/climb.js';
import {
  areSmooth,
  distinctModes,
  findModes,
  type Mode,
  type Objective,
} from '../../algorithms/optimise.js';
import type { Ledger } from '../../is2/ledger.js';
import { concatenate, diagonalMatrix, inverseFromCholesky } from '../../numerics/linear.js';
import type { Random } from '../../numerics/random.js';
import type { Start } from '../../populations/hierarchy.js';
import {
  drawStudent,
  logStudentDensity,
  standardDeviations,
  type Student,
  withDf,
} from '../student.js';
import type { HierarchyKernels } from './kernels.js';
import { type Site, siteOfMode } from './site.js';

export interface ModeSearch {
  /** For each unit from `first` on: the normal prior of its w, and where to start. */
  first: number;
  units: { prior: Student; starts: Float64Array[] }[];
  level: number;
  /** Further starts for each unit, drawn from its prior. */
  scattered: number;
  /** Whether to try the likelihood's tethered starts too. */
  spurs: boolean;
}

/** A mode this far below the best cannot gain weight through the hierarchy. */
const NEGLIGIBLE = 25;
/** A tethered search finds a part of another mode, whose share the hierarchy changes little. */
const SLIGHT = 8;
/** Near a true mode, the coarsest likelihood is off by far less. */
const FALSE_GAIN = 3;
const MOST_MODES = 6;
/** Starts for a unit that has no likelihood at any of the others. */
const LAST_RESORT = 64;

/** Search i is of `subjects[i]` under `priors[i]`. */
function posteriors(logLikelihoods: Objective, subjects: number[], priors: Student[]): Objective {
  const size = priors[0].mean.length;
  const precisions = priors.map(({ lower }) => inverseFromCholesky(lower, size));
  const owner = (searches: number[], points: Float64Array, at: number): number =>
    searches[Math.floor((at * searches.length) / points.length)];
  return {
    async values(searches, points) {
      const found = await logLikelihoods.values(
        searches.map((i) => subjects[i]),
        points,
      );
      return found.map(
        (value, i) =>
          value + logStudentDensity(priors[owner(searches, points, i * size)], points, i * size),
      );
    },
    async gradients(searches, points) {
      const found = await logLikelihoods.gradients(
        searches.map((i) => subjects[i]),
        points,
      );
      for (let at = 0; at < points.length; at += size) {
        const search = owner(searches, points, at);
        const [{ mean }, precision] = [priors[search], precisions[search]];
        for (let i = 0; i < size; i++) {
          for (let k = 0; k < size; k++)
            found[at + i] -= precision[i * size + k] * (points[at + k] - mean[k]);
        }
      }
      return found;
    },
  };
}

/** Of a normal that starts to climb, as a share of its prior's width. */
const CLIMBER_WIDTH = 0.03;

/**
 * Gradients find a smooth mode quickly and exactly. Where they end at a wall or in a spike, as the LBA
 * has where b meets A, a normal climbs from there to where the mass is. Tethered starts only climb.
 */
async function modesFrom<S extends Start & { prior: Student }>(
  starts: S[],
  objective: (some: S[]) => Objective,
  random: Random,
  ledger: Ledger,
): Promise<Mode[]> {
  const free = starts.filter(({ tether }) => !tether);
  const modes = new Map<S, Mode>();
  const ends = new Map(starts.flatMap((start) => (start.tether ? [[start, start.point]] : [])));
  if (free.length) {
    const origins = free.map(({ point, prior }) => ({ point, scales: standardDeviations(prior) }));
    const found = await findModes(objective(free), origins, random, ledger);
    (await areSmooth(objective(free), found)).forEach((smooth, s) => {
      if (smooth || found[s].logMass === -Infinity) modes.set(free[s], found[s]);
      else ends.set(free[s], found[s].normal.mean);
    });
  }
  const rough = [...ends.keys()];
  if (rough.length) {
    const normals = rough.map((start) => {
      const lower = diagonalMatrix(
        standardDeviations(start.prior).map((sd) =>
          Math.max(CLIMBER_WIDTH * sd, Math.min(sd, 0.01)),
        ),
      );
      return withDf({ mean: ends.get(start)!, lower }, Infinity);
    });
    const found = await climb(objective(rough), [...rough.keys()], normals, random, ledger);
    rough.forEach((start, s) => modes.set(start, found[s]));
  }
  return starts.map((start) => modes.get(start)!);
}

/** Each unit's sites, the heaviest first. */
export async function findSites(
  kernels: HierarchyKernels,
  search: ModeSearch,
  random: Random,
  ledger: Ledger,
): Promise<Site[][]> {
  const { population, likelihood } = kernels;
  const { first, units } = search;
  const subjectOf = (i: number): number => Math.floor((first + i) / population.classes);
  const logLikelihoods = await kernels.logLikelihoods(search.level, ledger);
  const modes: Mode[][] = units.map(() => []);
  const tethered: Mode[][] = units.map(() => []);

  type UnitStart = Start & { i: number; prior: Student };

  /** A coarse likelihood can have false modes far from the data's. A start that led to one is tried again exactly. */
  async function confirmedModes(starts: UnitStart[]): Promise<Mode[]> {
    const subjectsOf = (some: UnitStart[]): number[] => some.map(({ i }) => subjectOf(i));
    const modesUnder = (likelihoods: Objective, own: UnitStart[]): Promise<Mode[]> =>
      modesFrom(
        own,
        (some) =>
          posteriors(
            likelihoods,
            subjectsOf(some),
            some.map(({ prior }) => prior),
          ),
        random,
        ledger,
      );
    const found = await modesUnder(logLikelihoods, starts);
    if (!search.level) return found;
    const exactly = await kernels.logLikelihoods(0, ledger);
    const points = concatenate(found.map(({ normal }) => normal.mean));
    const [exact, coarse] = await Promise.all(
      [exactly, logLikelihoods].map(({ values }) => values(subjectsOf(starts), points)),
    );
    const doubted = starts.filter((_, s) => coarse[s] - exact[s] > FALSE_GAIN);
    const again = await modesUnder(exactly, doubted);
    return found.map((mode, s) => again[doubted.indexOf(starts[s])] ?? mode);
  }

  async function explore(startsOf: (i: number) => Start[]): Promise<void> {
    const starts = units.flatMap(({ prior }, i) =>
      startsOf(i).map((start) => ({ ...start, i, prior: start.tether ?? prior })),
    );
    if (!starts.length) return;
    const found = await confirmedModes(starts);
    starts.forEach(({ i, tether }, s) => {
      const { normal, logMass } = found[s];
      if (!tether) return (modes[i] = distinctModes([...modes[i], found[s]], NEGLIGIBLE));
      const untied =
        logStudentDensity(units[i].prior, normal.mean) - logStudentDensity(tether, normal.mean);
      tethered[i].push({ normal, logMass: logMass + untied });
    });
  }
  const scatter = (i: number, count: number): Start[] =>
    Array.from({ length: count }, () => ({ point: drawStudent(units[i].prior, random) }));

  await explore((i) => [
    ...units[i].starts.map((point) => ({ point })),
    ...scatter(i, search.scattered),
  ]);
  await explore((i) => (modes[i].length ? [] : scatter(i, LAST_RESORT)));
  const lost = modes.findIndex((found) => !found.length);
  if (lost >= 0) throw likelihood.fault(subjectOf(lost));

  // A better mode can open up a better one still.
  const tried = units.map(() => -Infinity);
  for (let pass = 0; pass < 3 && likelihood.otherStarts; pass++) {
    await explore((i) => {
      const [{ normal, logMass }] = modes[i];
      if (logMass < tried[i] + 2) return [];
      [tried[i], tethered[i]] = [logMass, []];
      return likelihood.otherStarts!(subjectOf(i), normal.mean, units[i].prior).filter(
        ({ tether }) => search.spurs || !tether,
      );
    });
  }
  return modes.map((own, i) =>
    [...own, ...tethered[i].filter(({ logMass }) => logMass > own[0].logMass - SLIGHT)]
      .slice(0, MOST_MODES)
      .map((mode, k) => ({
        ...siteOfMode(mode, units[i].prior, ledger),
        spur: k >= own.length,
      })),
  );
}
