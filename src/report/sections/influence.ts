/** A Bayes factor without each subject in turn. */

import type { Influence } from '../../workflows/influence/summary.js';
import type { Draw } from '../charts/figure.js';
import { rowsPanel } from '../charts/rows.js';
import { html } from '../page/html.js';
import { badge, captionedTable, folded, type Section } from '../page/parts.js';
import { byInfluence, influenceSentence, influenceTables } from '../tables/influence.js';
import { factorRow, verdictLegend, warningsOf } from './ranking.js';

const MOST_DRAWN = 24;

export function influenceSection(influence: Influence, draw: Draw): Section {
  const drawn = byInfluence(influence)
    .slice(0, MOST_DRAWN)
    .map((one) => ({ ...one, verdict: one.reliable ? 'reliable' : 'doubtful' }) as const);
  const rows = drawn.map((one) =>
    factorRow(`without ${one.subject}`, one.logBayesFactor, one.standardError, one.verdict),
  );
  return {
    title: 'Influence of each subject',
    aside: badge(influence.verdict),
    body: [
      html`<p class="lead">${influenceSentence(influence)}</p>`,
      draw({
        name: 'influence',
        panels: [rowsPanel(rows, { label: 'Log Bayes factor', origin: influence.logBayesFactor })],
        legend: verdictLegend(drawn),
        caption: [
          'The line is the value with all subjects. Error bars span two standard errors on either side.',
          influence.subjects.length > drawn.length && ` These ${drawn.length} move it most.`,
        ],
      }),
      folded('All subjects', captionedTable(influenceTables(influence).subjects)),
      warningsOf(influence),
    ],
  };
}
