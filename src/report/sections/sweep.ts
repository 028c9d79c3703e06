/** A space of models: its ranking, the evidence for each effect, and averaged parameters. */

import type { Sweep } from '../../workflows/sweep/summary.js';
import type { Draw } from '../charts/figure.js';
import { rowsPanel } from '../charts/rows.js';
import { counted, showProbability, withError } from '../numbers.js';
import { type Content, html } from '../page/html.js';
import { badge, bayesFactor, captionedTable, folded, type Section, table } from '../page/parts.js';
import { tablesOf } from '../tables/contents.js';
import { factorRow, ranking, verdictLegend } from './ranking.js';

function inclusionFactors({ name, inclusion }: Sweep, draw: Draw): Content {
  const drawn = inclusion.flatMap(({ effect, logBayesFactor, standardError, verdict }) =>
    logBayesFactor === null ? [] : [factorRow(effect, logBayesFactor, standardError ?? 0, verdict)],
  );
  const rows = inclusion.map((one) => [
    one.effect,
    showProbability(one.priorProbability),
    showProbability(one.probability),
    ...(one.logBayesFactor === null
      ? ['unknown', 'unknown']
      : [withError(one.logBayesFactor, one.standardError ?? 0), bayesFactor(one.logBayesFactor)]),
    badge(one.verdict),
  ]);
  const header = ['Effect', 'Prior probability', 'Posterior probability', 'Log Bayes factor'];
  return [
    html`<h3>Which effects do the data support?</h3>`,
    drawn.length > 0 &&
      draw({
        name: `${name} inclusion`,
        panels: [rowsPanel(drawn, { label: 'Log inclusion Bayes factor', origin: 0 })],
        legend: verdictLegend(inclusion),
        caption:
          'The models with an effect against those without it, with two standard errors on ' +
          'either side. Right of zero is evidence for the effect, and left of zero against it.',
      }),
    table([...header, 'Bayes factor', 'Verdict'], rows),
  ];
}

export function sweepSection(sweep: Sweep, draw: Draw): Section {
  const { failed, models } = sweep;
  const reasons = failed.map(({ name, reason }) => [name, reason]);
  return {
    title: `Sweep of ${sweep.name}`,
    aside: html`${counted(models.length + failed.length, 'model')} ${badge(sweep.verdict)}`,
    body: [
      ranking(sweep, draw),
      failed.length > 0 && [
        html`<h3>${counted(failed.length, 'model')} failed</h3>`,
        table(['Model', 'Reason'], reasons, 'll'),
      ],
      sweep.inclusion.length > 0 && inclusionFactors(sweep, draw),
      folded('Model-averaged parameters', captionedTable(tablesOf(sweep).parameters)),
    ],
  };
}
