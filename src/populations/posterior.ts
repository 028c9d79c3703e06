/** The posterior of θ and its gradient, traced, from each subject's likelihood in each class. */
import { exp, type Expr, lift, log, sum } from '../../kernels/expression/expr.js';
import { logSumExp } from '../../kernels/expression/functions.js';
import { gradient } from '../../kernels/expression/grad.js';
import { dot, triangleSize } from '../../kernels/expression/matrix.js';
import {
  adding,
  type RoutineBuilder,
  type Variable,
  type View,
} from '../../kernels/routine/trace.js';
import type { TracedTarget } from '../algorithms/annealing.js';
import type { Population } from './hierarchy.js';
import { readTerms, type Terms, traceMean, traceTerms } from './terms.js';

/** One subject in one class. */
export interface TracedUnit {
  subject: Variable;
  inClass: Variable;
  terms: Terms;
  /** Of its w. */
  mean: View;
  /**
   * To be written: its likelihood is exp(`logScale`) × `mass`, and `slopes` is `mass` times the
   * gradient of its log, along the mean and then the precision.
   */
  logScale: View;
  mass: View;
  slopes: View;
}

/** A likelihood that is `integrated` over the population's normal has that normal's determinant as a factor. */
export function posteriorTarget(
  population: Population,
  traceUnit: (r: RoutineBuilder, unit: TracedUnit) => void,
  integrated = true,
): TracedTarget {
  const { subjects, classes, size, varying, targets } = population;
  const entries = triangleSize(varying);
  // The factor itself comes last among the terms, and is not needed here.
  const used = targets.length + entries + 1;
  // For one class of one subject: the log scale, the mass, the class's log odds, and the slopes.
  const record = 3 + size + entries;

  return (r, x, logDensity, slopes) => {
    const theta = x.take(population.start.length);
    const traced = traceTerms(population, theta);
    const flat = traced.terms.flatMap((own) => own.slice(0, used));
    const [terms, adjoints, records] = [used, used, record].map((width) =>
      r.scratch(classes * width),
    );
    r.set([terms, flat], [adjoints, flat.map(() => 0)], [logDensity, traced.logPrior]);

    r.loop(subjects, (j) => {
      const covariates = r.table('covariates').row(j, targets.length).take(targets.length);
      r.loop(classes, (c) => {
        const own = readTerms(population, terms.row(c, used).take(used));
        const sums = records.row(c, record);
        const means = traceMean(population, own.coefficients, covariates);
        const mean = r.scratch(size);
        r.set([mean, means.slice(0, size)], [sums.from(2), means[size]]);
        traceUnit(r, {
          subject: j,
          inClass: c,
          terms: own,
          mean,
          logScale: sums,
          mass: sums.from(1),
          slopes: sums.from(3),
        });
      });

      const all = Array.from({ length: classes }, (_, c) => records.from(c * record).take(3));
      const logJoint = ([top, mass, odds]: Expr[]): Expr => sum([top, log(mass), odds]);
      const [logTotal, logOdds] = r.keep([
        logSumExp(all.map(logJoint)),
        logSumExp(all.map((own) => own[2])),
      ]);
      r.set(adding(logDensity, [logTotal.sub(logOdds)]));
      r.loop(classes, (c) => {
        const [top, mass, odds, ...along] = records.row(c, record).take(record);
        const scale = classes > 1 ? exp(top.add(odds).sub(logTotal)) : lift(1).div(mass);
        const posterior = scale.mul(mass);
        const alongMean = [
          ...along.slice(0, size).map((slope) => slope.mul(scale)),
          posterior.sub(exp(odds.sub(logOdds))),
        ];
        r.set(
          adding(adjoints.row(c, used), [
            ...targets.map((target, q) => alongMean[target].mul(covariates[q])),
            ...along.slice(size).map((slope) => slope.mul(scale)),
            integrated ? posterior : lift(0),
          ]),
        );
      });
    });
    r.set([slopes, gradient(traced.logPrior.add(dot(flat, adjoints.take(flat.length))), theta)]);
  };
}
