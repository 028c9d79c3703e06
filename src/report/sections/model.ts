/** One estimate: whether to trust it, its posterior, its fit and its methods. */

import { stringify } from 'yaml';
import type { Verdict } from '../../diagnostics/verdict.js';
import { basename } from '../../node/paths.js';
import type { Result } from '../../workflows/result/result.js';
import { convergenceFigure } from '../charts/convergence.js';
import type { Draw, Figure } from '../charts/figure.js';
import { curveFigures } from '../charts/curves.js';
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
import { choiceParts, goodnessFacts } from './choice.js';
import { HEAVY_TAIL_NOTE, POSTERIOR_HEADER, posteriorCells } from '../tables/posterior.js';

const MOST_TABLED_SUBJECTS = 200;

const VERDICTS: Record<Verdict, string> = {
  reliable:
    'The estimate passed every check: many draws share the weight, and its error allows for their tail.',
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

function posteriorTable({ posterior }: Result): Content {
  const entries = Object.entries(posterior);
  const rows = entries.map(([name, one]) => [name, one.scale, ...posteriorCells(one)]);
  return [
    table(['parameter', 'scale', ...POSTERIOR_HEADER], rows, 'll'),
    entries.some(([, one]) => one.heavyTailed) && note(HEAVY_TAIL_NOTE),
  ];
}

function evidenceTable({ subjects }: Result): Content {
  if (!subjects) return undefined;
  const rows = subjects.map((one) => [
    one.subject,
    withError(one.logMarginalLikelihood, one.standardError),
  ]);
  return folded('Each subject’s evidence', table(['Subject', 'Log marginal likelihood'], rows));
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
      <h3>${subjects && !result.subjects ? 'The group' : 'The posterior'}</h3>
      ${show(groupFigure(result))} ${folded('All parameters', posteriorTable(result))}
      ${choiceParts(result, draw)}
      ${subjects && [html`<h3>The subjects</h3>`, draw(subjects), subjectTable(result)]}
      ${evidenceTable(result)}
      <h3>Does the model fit?</h3>
      ${goodnessFacts(result)} ${show(quantilesFigure(result))} ${show(sharesFigure(result))}
      ${curveFigures(result).map(show)}
      ${result.fit.length === 0 && note('This result holds no posterior predictions.')}
      <h3>Methods</h3>
      <p class="methods">${methodsParagraph(result)}</p>
      ${note(CITATION)}
      ${folded('The model file, with every default spelt out', html`<pre>${modelFile(result)}</pre>`)}`,
  };
}
