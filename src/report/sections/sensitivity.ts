/** The evidence under narrower and wider priors. */

import type { Sensitivity } from '../../workflows/sensitivity/summary.js';
import type { Draw } from '../charts/figure.js';
import { rowsPanel } from '../charts/rows.js';
import { showProbability, withError } from '../numbers.js';
import { html } from '../page/html.js';
import { badge, type Section, table } from '../page/parts.js';
import { factorRow, verdictLegend, warningsOf } from './ranking.js';

const SCALED = { all: 'all priors', means: 'the normal priors', spreads: 'the priors of spreads' };
const MOST_DRAWN = 48;

export function sensitivitySection(sensitivity: Sensitivity, draw: Draw): Section {
  const entries = sensitivity.scales.flatMap(({ factor, models }) =>
    models.map((model) => ({ ...model, width: `× ${Number(factor.toPrecision(3))}` })),
  );
  const names = [...new Set(entries.map(({ name }) => name))];
  const changed = entries.filter(({ source }) => source !== 'stored');
  const drawn = changed
    .toSorted((a, b) => names.indexOf(a.name) - names.indexOf(b.name))
    .slice(0, MOST_DRAWN);
  const changes = drawn.map(({ name, width, change, changeStandardError, verdict }) =>
    factorRow(`${name}, priors ${width}`, change, changeStandardError, verdict),
  );
  const rows = entries.map((one) => [
    one.name,
    one.width,
    one.source,
    withError(one.logMarginalLikelihood, one.standardError),
    one.logBayesFactor === 0 ? '' : withError(one.logBayesFactor, one.logBayesFactorStandardError),
    showProbability(one.probability),
    badge(one.verdict),
  ]);
  const leaders = new Set(sensitivity.scales.map(({ models }) => models[0].name));
  const finding =
    leaders.size === 1
      ? html`<b>${[...leaders]}</b> ranks first at every width of the priors.`
      : 'Which model ranks first depends on the width of the priors.';
  const header = ['Model', 'Priors', 'From', 'Log marginal likelihood'];
  return {
    title: 'Prior sensitivity',
    aside: badge(sensitivity.verdict),
    body: [
      names.length > 1 && html`<p class="lead">${finding}</p>`,
      drawn.length > 0 &&
        draw({
          name: 'prior sensitivity',
          panels: [rowsPanel(changes, { label: 'Change in log marginal likelihood', origin: 0 })],
          legend: verdictLegend(drawn),
          caption: [
            `The width of ${SCALED[sensitivity.priors]} is multiplied by each factor. `,
            'Error bars span two standard errors on either side.',
            changed.length > drawn.length && ` These are the first ${drawn.length} rows.`,
          ],
        }),
      table(
        [...header, 'Log Bayes factor against the best', 'Probability', 'Verdict'],
        rows,
        'lll',
      ),
      warningsOf(sensitivity),
    ],
  };
}
