/**
 * The routine that estimates p(y_j | θ) without bias. Lanes are draws of θ, and parts are units.
 *
 * Particles come from a mixture: the population's own normal, which bounds the weights, and each
 * site times that normal, in part with the tails of a t. They are antithetic pairs on a lattice that
 * every lane and part shifts at random.
 */
import {
  abs,
  exp,
  type Expr,
  floor,
  lift,
  log,
  max,
  min,
  normalQuantile,
  select,
  sqrt,
  sum,
} from '../../../kernels/expression/expr.js';
import { logAddExp, pow } from '../../../kernels/expression/functions.js';
import { inline } from '../../../kernels/expression/lower.js';
import {
  dot,
  type Factor,
  solveTransposed,
  toTriangle,
  transposedTimes,
  type Triangle,
  triangleSize,
  withReciprocals,
} from '../../../kernels/expression/matrix.js';
import type { Routine } from '../../../kernels/routine/routine.js';
import {
  adding,
  type RoutineBuilder,
  traceRoutine,
  type Variable,
  type View,
} from '../../../kernels/routine/trace.js';
import type { Hierarchy } from '../../populations/hierarchy.js';
import { readTerms, termCount, type Terms, traceMean } from '../../populations/terms.js';
import { logStandardPeak } from '../student.js';
import { siteWidth, traceConditional } from './conditional.js';
import { MOST_SITES, momentsWidth } from './site.js';

/** The `units` table has a row for each part: these, and then the lattice's step. */
export const UNIT = { subject: 0, class: 1, firstSite: 2, sites: 3, pairs: 4, step: 5 };
/** A lattice point has a uniform for each entry that varies, the component and the tail. */
export const latticeSize = (varying: number): number => varying + 2;

/** The entries of the `options` table. The first three are 0 or 1. */
export const OPTION = {
  moments: 0,
  pick: 1,
  independent: 2,
  priorShare: 3,
  tailShare: 4,
  leastShare: 5,
  mostWeight: 6,
  mostPriorShare: 7,
};

/** The entries of the `estimate` output. All logs of likelihoods are less the subject's offset. */
export const ESTIMATE = {
  logMean: 0,
  variance: 1,
  logSurrogate: 2,
  logOdds: 3,
  logBest: 4,
  width: 5,
};

/** A χ² with 2 degrees of freedom is −2 log u. With 4, too few particles found a likelihood's far ridges. */
const TAIL_DF = 2;
/**
 * The tails reach effects that overflow a sound density. So NaN counts as zero likelihood while sites are
 * fitted, and where their density has fallen by this log and 1 for each effect. Elsewhere it is a fault.
 */
const FAR_OUT = 10;
/** Densities are summed relative to e to this power times the highest peak, to use float32's range. */
const HEADROOM = 60;

/** What is kept of one site's conditional while a unit's particles are drawn. */
interface Component {
  logMass: View;
  logPeak: View;
  /** The shares of all components before it. */
  before: View;
  /** Its peak times its share: of the particles, and of the surrogate. */
  height: View;
  siteHeight: View;
  /** At the present particle: the site's part of the surrogate, and its claim on the particle. */
  density: View;
  claim: View;
  shift: View;
  lower: View;
  reciprocals: View;
}

interface Unit {
  r: RoutineBuilder;
  row: View;
  option(name: keyof typeof OPTION): Expr;
  terms: Terms;
  mean: Expr[];
  /** Adds a loop over the unit's sites. */
  eachSite(build: (component: Component, site: View, k: Variable) => void): void;
}

const halfSquares = (lower: Triangle, x: Expr[]): Expr => {
  const whitened = transposedTimes(lower, x);
  return dot(whitened, whitened).mul(0.5);
};

function factorOf({ lower, reciprocals }: Component, size: number): Factor {
  return {
    lower: toTriangle(lower.take(triangleSize(size)), size),
    reciprocals: reciprocals.take(size),
  };
}

/** Conditions every site on θ. Gives the log surrogate, the log of the unit that heights are in, and the population's share. */
function prepare({ r, row, option, terms, mean, eachSite }: Unit): Expr[] {
  const own = withReciprocals(terms.factor);
  const totals = r.scratch(3);
  r.set([totals, [-1e30, terms.logDeterminant]]);
  eachSite((component, site) => {
    const { logMass, shift, factor, logDeterminant } = traceConditional(site, mean, terms);
    // Far out in θ's prior the algebra can fail. The population's normal is a proposal anywhere.
    const checked = (value: Expr, fallback: Expr | number): Expr =>
      select(abs(logMass).less(1e30), value, fallback);
    const [mass, peak] = [
      checked(logMass.add(terms.logDeterminant), -1e30),
      checked(logDeterminant, terms.logDeterminant),
    ];
    r.set(
      [component.logMass, mass],
      [component.logPeak, peak],
      [component.shift, shift.map((value) => checked(value, 0))],
      [
        component.lower,
        factor.lower.flatMap((entries, i) =>
          entries.map((entry, k) => checked(entry, own.lower[i][k])),
        ),
      ],
      [
        component.reciprocals,
        factor.reciprocals.map((value, i) => checked(value, own.reciprocals[i])),
      ],
      [totals, [logAddExp(totals.at(), mass), max(totals.at(1), peak)]],
    );
  });
  // Where the sites promise far less than at a typical θ, they may have missed a plateau of the likelihood.
  const raised = option('priorShare').mul(exp(min(totals.at().neg().sub(1), 20)));
  const [priorShare] = r.keep([max(option('priorShare'), min(raised, option('mostPriorShare')))]);
  r.set([totals.from(2), priorShare]);
  // The masses are summed again, since only shares that add up to 1 leave the estimate unbiased.
  const whole = r.scratch();
  const least = option('leastShare').div(row.at(UNIT.sites));
  const massOf = (component: Component): Expr => exp(component.logMass.at().sub(totals.at()));
  r.set([whole, 0]);
  eachSite((component) => r.set(adding(whole, [max(massOf(component), least)])));
  eachSite((component) => {
    const share = max(massOf(component), least).div(whole.at()).mul(lift(1).sub(priorShare));
    const peak = exp(component.logPeak.at().sub(totals.at(1)).add(HEADROOM));
    r.set(
      [component.before, totals.at(2)],
      [component.height, share.mul(peak)],
      [component.siteHeight, massOf(component).mul(peak)],
      adding(totals.from(2), [share]),
    );
  });
  return [...r.keep([totals.at(), totals.at(1).sub(HEADROOM)]), priorShare];
}

/** Turns a lattice point into the centre of a pair, and the offset of its two particles. */
function drawPair(
  { r, option, terms, eachSite }: Unit,
  point: Expr[],
  centre: View,
  offset: View,
): void {
  const size = terms.factor.length;
  const [choice, tail] = point.slice(size);
  const normals = r.keep(point.slice(0, size).map(normalQuantile));
  const tailShare = option('tailShare');
  const chiSquared = log(max(tail.div(tailShare), 1e-14)).mul(-2);
  const [stretch] = r.keep([
    select(tail.less(tailShare), sqrt(lift(TAIL_DF).div(max(chiSquared, 1e-7))), 1),
  ]);
  r.set(
    [centre, Array(size).fill(0)],
    [offset, solveTransposed(withReciprocals(terms.factor), normals)],
  );
  eachSite((component) => {
    const chosen = choice.greaterEqual(component.before.at());
    const drawn = solveTransposed(factorOf(component, size), normals);
    r.set(
      [centre, component.shift.take(size).map((value, d) => select(chosen, value, centre.at(d)))],
      [offset, drawn.map((value, d) => select(chosen, value.mul(stretch), offset.at(d)))],
    );
  });
}

/** Writes [the sites' part of the proposal's density, the surrogate's density, the sum of claims] at x. */
function sumDensities({ r, option, eachSite }: Unit, x: Expr[], sums: View): void {
  const size = x.length;
  const tailPeak = Math.exp(logStandardPeak(size, TAIL_DF) - logStandardPeak(size, Infinity));
  r.set([sums, [0, 0, 1e-37]]);
  eachSite((component) => {
    const drop = halfSquares(
      factorOf(component, size).lower,
      x.map((value, d) => value.sub(component.shift.at(d))),
    );
    const normal = exp(drop.neg());
    const base = lift(1).div(drop.mul(2 / TAIL_DF).add(1));
    const student = pow(size % 2 ? sqrt(base) : base, (TAIL_DF + size) / (size % 2 ? 1 : 2)).mul(
      tailPeak,
    );
    const tailShare = option('tailShare');
    const mixed = normal.add(student.sub(normal).mul(tailShare));
    const density = component.siteHeight.at().mul(normal);
    // A particle that no normal reaches goes to the site whose tail does.
    const claim = density.add(component.siteHeight.at().mul(student).mul(1e-3));
    r.set(
      [component.density, density],
      [component.claim, claim],
      adding(sums, [component.height.at().mul(mixed), density, claim]),
    );
  });
}

/** For each site, the moments of its part of the true posterior and of the surrogate. */
function addMoments(
  { r, eachSite }: Unit,
  w: Expr[],
  weight: Expr,
  scale: Expr,
  claims: Expr,
): void {
  const width = momentsWidth(w.length);
  const totals = r.array('total', 'moments', MOST_SITES * width);
  eachSite((component, site, k) => {
    const away = w.map((value, d) => value.sub(site.at(1 + d)));
    const weights = [
      weight.mul(component.claim.at().div(claims)),
      component.density.at().mul(scale),
    ];
    const sums = weights.flatMap((own) => {
      const scaled = away.map((value) => value.mul(own));
      return [
        own,
        own.square(),
        ...scaled,
        ...away.flatMap((value, d) => scaled.slice(0, d + 1).map((other) => other.mul(value))),
      ];
    });
    r.set(adding(totals.row(k, width), sums));
  });
}

function estimate(
  unit: Unit,
  { likelihood, population }: Hierarchy,
  subject: Variable,
  out: View,
  picked: View,
  held: boolean,
): void {
  const { r, row, option, terms, mean } = unit;
  const { varying } = population;
  const [logSurrogate, logUnit, priorShare] = prepare(unit);
  const [point, centre, offset] = [latticeSize(varying), varying, varying].map((size) =>
    r.scratch(size),
  );
  // The largest log weight so far; relative to it, the sum of the weights, of the pairs' squares, and of this pair.
  const [running, sums] = [r.scratch(4), r.scratch(3)];
  const [top, total, squares, pair] = running.take(4);
  const options = r.table('options');
  const [moments, pick, independent] = [OPTION.moments, OPTION.pick, OPTION.independent].map((at) =>
    r.integer(options.from(at)),
  );
  const uniforms = r.uniforms(latticeSize(varying), point);
  if (held) {
    const shifts = r.array(
      'input',
      'shifts',
      population.subjects * population.classes * uniforms.length,
    );
    r.set([point, shifts.row(r.part, uniforms.length).take(uniforms.length)]);
  }
  const best = out.from(ESTIMATE.logBest);
  r.set([running, [-1e30, 0, 0, 0]], [picked, mean], [best, -1e30]);

  r.loop(row.from(UNIT.pairs), () => {
    r.loop(independent, () => {
      r.uniforms(varying, point);
      r.uniforms(1, point.from(varying + 1));
    });
    drawPair(unit, uniforms, centre, offset);
    r.loop(2, () => {
      const x = r.keep(centre.take(varying).map((value, d) => value.add(offset.at(d))));
      const w = mean.map((value, d) => (x[d] ? value.add(x[d]) : value));
      const effects = inline(likelihood.link, { w });
      r.set(
        [r.effects(effects.length), effects],
        [offset, offset.take(varying).map((value) => value.neg())],
      );
      const given = r.logLikelihood(subject);
      sumDensities(unit, x, sums);
      const astray = sums
        .at(1)
        .less(Math.exp(HEADROOM - FAR_OUT - varying))
        .or(option('moments').greater(0));
      const logLikelihood = select(given.less(Infinity), given, select(astray, -Infinity, given));
      const logPrior = terms.logDeterminant.sub(halfSquares(terms.factor, x));
      const proposal = logAddExp(log(sums.at()).add(logUnit), logPrior.add(log(priorShare)));
      const [logWeight, logProposal] = r.keep([
        sum([logLikelihood, logPrior.sub(proposal)]),
        proposal,
      ]);
      const next = max(top, logWeight);
      const [fall, weight] = [exp(top.sub(next)), exp(logWeight.sub(next))];
      r.set([
        running,
        [next, total.mul(fall).add(weight), squares.mul(fall.square()), pair.mul(fall).add(weight)],
      ]);
      r.loop(pick, () => {
        // A particle whose weight is NaN stays picked, so that the fault can be named.
        const [uniform] = r.uniforms(1);
        const chosen = (value: Expr, d: number): Expr =>
          select(uniform.mul(total).less(exp(logWeight.sub(top))), value, picked.at(d));
        r.set([
          picked,
          w.map((value, d) => select(logWeight.less(Infinity), chosen(value, d), value)),
        ]);
      });
      r.loop(moments, () => {
        const [capped, scale] = r.keep([
          min(exp(logWeight.sub(logSurrogate)), option('mostWeight')),
          exp(min(logUnit.sub(logProposal), 20)),
        ]);
        r.set([best, max(best.at(), logLikelihood)]);
        addMoments(unit, w, capped, scale, sums.at(2));
      });
    });
    const moved = uniforms.map((value, d) => value.add(row.at(UNIT.step + d)));
    r.set(
      [point, moved.map((value) => value.sub(floor(value)))],
      [running.from(2), [squares.add(pair.square()), 0]],
    );
  });

  const pairs = row.at(UNIT.pairs);
  const variance = max(squares.div(total.square()).sub(lift(1).div(pairs)), 0);
  r.set([
    out,
    [top.add(log(total.div(pairs.mul(2)))), select(total.lessEqual(0), 1, variance), logSurrogate],
  ]);
}

/** The input is every class's `terms`, and if `held` every unit's `shifts`. With the option `pick`, the output `w` is a posterior draw. */
export function particleRoutine(hierarchy: Hierarchy, held = false): Routine {
  const { population, likelihood } = hierarchy;
  const { size, varying, classes, targets } = population;
  return traceRoutine((r) => {
    const row = r.table('units').row(r.part, UNIT.step + latticeSize(varying));
    const [subject, inClass, first, count] = [
      UNIT.subject,
      UNIT.class,
      UNIT.firstSite,
      UNIT.sites,
    ].map((at) => r.integer(row.from(at)));
    const width = termCount(population);
    const terms = readTerms(
      population,
      r
        .array('input', 'terms', classes * width)
        .row(inClass, width)
        .take(width),
    );
    const covariates = r.table('covariates').row(subject, targets.length).take(targets.length);
    const means = r.keep(traceMean(population, terms.coefficients, covariates));
    const mean = means.slice(0, size);
    const out = r.array('output', 'estimate', ESTIMATE.width);
    const picked = r.array('output', 'w', size);
    r.set([out.from(ESTIMATE.logOdds), means[size]]);
    if (!varying) {
      // With nothing to integrate, the likelihood is exact.
      const effects = inline(likelihood.link, { w: mean });
      r.set([r.effects(effects.length), effects], [picked, mean]);
      r.set([out, [r.logLikelihood(subject), 0, 0]]);
      return;
    }

    const lengths = {
      logMass: 1,
      logPeak: 1,
      before: 1,
      height: 1,
      siteHeight: 1,
      density: 1,
      claim: 1,
      shift: varying,
      lower: triangleSize(varying),
      reciprocals: varying,
    };
    const record = Object.values(lengths).reduce((a, b) => a + b);
    const records = r.scratch(MOST_SITES * record);
    const eachSite: Unit['eachSite'] = (build) =>
      r.loop(count, (k) => {
        let at = 0;
        const views = Object.entries(lengths).map(([name, length]) => [
          name,
          records.row(k, record).from((at += length) - length),
        ]);
        build(
          Object.fromEntries(views),
          r.table('sites').row(first, siteWidth(size)).row(k, siteWidth(size)),
          k,
        );
      });
    const option: Unit['option'] = (name) => r.table('options').at(OPTION[name]);
    estimate({ r, row, option, terms, mean, eachSite }, hierarchy, subject, out, picked, held);
  });
}
