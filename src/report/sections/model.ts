/** One estimate: whether to trust it, its posterior, its fit and its methods. */

import { stringify } from 'yaml';
import type { Verdict } from '../../diagnostics/verdict.js';
import { basename } from '../../node/paths.js';
import type { PosteriorSummary, Result } from '../../workflows/result/result.js';
import { convergenceFigure } from '../charts/convergence.js';
import type { Draw, Figure } from '../charts/figure.js';
import { quantilesFigure, sharesFigure } from '../charts/fit.js';
import { groupFigure } from '../charts/group.js';
import { subjectsFigure } from '../charts/subjects.js';
import { CITATION, methodsParagraph } from '../methods/paragraph.js';
import { grouped, toSpread, withError } from '../numbers.js';
import { type Content, type Html, html } from '../page/html.js';
import {
  badge,
  facts,
  folded,
  note,
  type Section,
  signed,
  table,
  warningList,
} from '../page/parts.js';

const MOST_TABLED_SUBJECTS = 200;

const VERDICTS: Record<Verdict, string> = {
  reliable:
    'The estimate passed every check: many draws share the weight, and the weights’ tail is light.',
  doubtful:
    'Treat this estimate with care. It failed a check, so its standard error may be too small.',
  unreliable: 'Do not report this estimate. It may be wrong by far more than its standard error.',
};

function verdictInWords({ verdict, diagnostics, run, warnings }: Result): Html {
  const { crossCheck } = diagnostics;
  const second =
    crossCheck &&
    `A second estimate, from proposals adapted apart, gave ` +
      `${signed(withError(crossCheck.logMarginalLikelihood, crossCheck.standardError))}, which ` +
      `${crossCheck.agrees ? 'agrees' : 'does not agree'}.`;
  const missed = run.targetMet === false && `The target error of ${run.targetSe} was not met.`;
  return html`<p>${VERDICTS[verdict]} ${second ?? ''} ${missed}</p>
    ${warningList(warnings)}`;
}

export type Marginal = Pick<
  PosteriorSummary,
  'scale' | 'mean' | 'sd' | 'q05' | 'q95' | 'standardError'
>;
export const MARGINAL_HEADER = [
  'Parameter',
  'Scale',
  'Mean',
  'SD',
  '5%',
  '95%',
  'Error of the mean',
];

export function marginalRow(name: string, marginal: Marginal): string[] {
  const { scale, mean, sd, q05, q95, standardError } = marginal;
  const values = [mean, sd, q05, q95].map((value) => toSpread(value, sd));
  return [name, scale, ...values, standardError.toPrecision(1)];
}

function subjectTable({ effects }: Result): Content {
  const names = [...new Set(effects.map(({ effect }) => effect))];
  const rows = new Map<string, string[]>();
  for (const { subject, effect, mean, sd } of effects) {
    if (!rows.has(subject)) rows.set(subject, [subject, ...names.map(() => '')]);
    rows.get(subject)![1 + names.indexOf(effect)] = `${toSpread(mean, sd)} (${toSpread(sd, sd)})`;
  }
  return folded('Each subject’s posterior mean (SD)', [
    table(['Subject', ...names], [...rows.values()].slice(0, MOST_TABLED_SUBJECTS)),
    rows.size > MOST_TABLED_SUBJECTS &&
      note(`These are the first ${MOST_TABLED_SUBJECTS} subjects. The result file has all.`),
  ]);
}

/** A page that is passed on should not show where its author keeps files. */
function modelFile({ model }: Result): string {
  const paths = ['family', 'data'].flatMap((key) => {
    const path = model[key];
    return typeof path === 'string' ? [[key, basename(path.replaceAll('\\', '/'))]] : [];
  });
  return stringify({ ...model, ...Object.fromEntries(paths) });
}

export function modelSection(result: Result, draw: Draw): Section {
  const { diagnostics, run, verdict } = result;
  const evidence = signed(withError(result.logMarginalLikelihood, result.standardError));
  const show = (figure?: Figure): Content => figure && draw(figure);
  const marginals = Object.entries(result.posterior).map(([name, one]) => marginalRow(name, one));
  const subjects = subjectsFigure(result);
  return {
    title: result.name,
    aside: html`${evidence} ${badge(verdict)}`,
    body: html`${facts([
        ['Log marginal likelihood', evidence],
        ['Effective draws', `${grouped(diagnostics.effectiveSampleSize)} of ${grouped(run.draws)}`],
        ['Independent blocks', grouped(diagnostics.blocks)],
        ['Pareto k', signed(diagnostics.paretoK?.toFixed(2) ?? 'too few draws')],
        ['Time', `${run.seconds.toFixed(1)} s on ${run.device}`],
      ])}
      <h3>Can the estimate be trusted?</h3>
      ${verdictInWords(result)} ${show(convergenceFigure(result))}
      <h3>${subjects ? 'The group' : 'The posterior'}</h3>
      ${show(groupFigure(result))}
      ${folded('All parameters', table(MARGINAL_HEADER, marginals, 'll'))}
      ${subjects && [html`<h3>The subjects</h3>`, draw(subjects), subjectTable(result)]}
      <h3>Does the model fit?</h3>
      ${show(quantilesFigure(result))} ${show(sharesFigure(result))}
      ${result.fit.length === 0 && note('This result holds no posterior predictions.')}
      <h3>Methods</h3>
      <p class="methods">${methodsParagraph(result)}</p>
      ${note(CITATION)}
      ${folded('The model file, with every default spelt out', html`<pre>${modelFile(result)}</pre>`)}`,
  };
}
