/**
 * The posterior of θ if each subject's likelihood were the sum of its sites. The subjects' effects
 * then integrate out, so its density and gradient cost no trial.
 */
import { exp, type Expr, lift, log, max, sum } from '../../../kernels/expression/expr.js';
import { logSumExp } from '../../../kernels/expression/functions.js';
import { gradient } from '../../../kernels/expression/grad.js';
import { dot, triangleSize } from '../../../kernels/expression/matrix.js';
import { adding } from '../../../kernels/routine/trace.js';
import type { TracedTarget } from '../../algorithms/annealing.js';
import type { Population } from '../../populations/hierarchy.js';
import { readTerms, traceMean, traceTerms } from '../../populations/terms.js';
import { siteWidth, traceConditional } from './conditional.js';

/** It reads the tables of `siteTables`, and leaves out the sum of their offsets. */
export function surrogateTarget(population: Population): TracedTarget {
  const { subjects, classes, size, varying, targets } = population;
  const entries = triangleSize(varying);
  // The factor itself comes last among the terms, and is not needed here.
  const used = targets.length + entries + 1;
  // For one class of one subject: its largest log mass, the sum of its masses relative to that, its
  // log odds, and the same sum over the gradients along the mean and the precision.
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
        r.set(
          [mean, means.slice(0, size)],
          [sums, [-1e30, 0, means[size], ...Array(size + entries).fill(0)]],
        );
        const range = r
          .table('ranges')
          .row(j, 2 * classes)
          .row(c, 2);
        const first = r.integer(range);
        r.loop(range.from(1), (k) => {
          const site = r.table('sites').row(first, siteWidth(size)).row(k, siteWidth(size));
          const at = mean.take(size);
          const { logMass, shift } = traceConditional(site, at, own.precision);
          const height = logMass.add(own.logDeterminant);
          const top = max(sums.at(), height);
          const [old, share] = [exp(sums.at().sub(top)), exp(height.sub(top))];
          const along = gradient(logMass, [...at, ...own.precision.flat()], shift);
          r.set(
            [sums, [top, sums.at(1).mul(old).add(share)]],
            [
              sums.from(3),
              along.map((slope, i) =>
                sums
                  .at(3 + i)
                  .mul(old)
                  .add(slope.mul(share)),
              ),
            ],
          );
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
            posterior,
          ]),
        );
      });
    });
    r.set([slopes, gradient(traced.logPrior.add(dot(flat, adjoints.take(flat.length))), theta)]);
  };
}
