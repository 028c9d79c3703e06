/** Each subject's effects against the group distribution, which is their prior. */

import type { EffectSummary, Result } from '../../workflows/result/result.js';
import { grouped } from '../numbers.js';
import { COLOURS } from '../page/style.js';
import { type Figure, type Panel, PANEL_TITLE_HEIGHT, panelTitle } from './figure.js';
import { populationInterval } from './population.js';

const MOST_SUBJECTS = 50;
const MOST_PANELS = 24;

/** In order of their means, and evenly thinned if there are many. */
function ranked(summaries: EffectSummary[]): EffectSummary[] {
  const sorted = summaries.toSorted((a, b) => a.mean - b.mean);
  if (sorted.length <= MOST_SUBJECTS) return sorted;
  const step = (sorted.length - 1) / (MOST_SUBJECTS - 1);
  return Array.from({ length: MOST_SUBJECTS }, (_, i) => sorted[Math.round(i * step)]);
}

function effectPanel(subjects: EffectSummary[], band?: [number, number]): Panel {
  const [{ effect, scale }] = subjects;
  const title = scale === 'log' || scale === 'probit' ? `${effect} (${scale})` : effect;
  const x = (_: EffectSummary, i: number): number => i;
  const marginLeft = 40;
  const r = subjects.length > 30 ? 1.5 : 2.2;
  return (plot, width) => ({
    height: 140,
    marginTop: PANEL_TITLE_HEIGHT + 2,
    marginBottom: 8,
    marginLeft,
    marginRight: 2,
    x: { type: 'point', domain: subjects.map(x), padding: 0.7, round: false, axis: null },
    y: { label: null, ticks: 4, grid: true, tickSize: 0, tickPadding: 5 },
    marks: [
      band && plot.rect([band], { y1: band[0], y2: band[1], fill: COLOURS.prior, opacity: 0.22 }),
      plot.ruleX(subjects, { x, y1: 'q05', y2: 'q95', stroke: COLOURS.model, strokeOpacity: 0.7 }),
      plot.dot(subjects, { x, y: 'mean', r, fill: COLOURS.model, title: 'subject' }),
      panelTitle(plot, title, width, marginLeft),
    ],
  });
}

export function subjectsFigure(result: Result): Figure | undefined {
  const byEffect = new Map<string, EffectSummary[]>();
  for (const summary of result.effects) {
    if (!byEffect.has(summary.effect)) byEffect.set(summary.effect, []);
    byEffect.get(summary.effect)!.push(summary);
  }
  // A fixed coefficient is the same for everyone.
  const all = [...byEffect.values()].filter(
    (own) => own.length === 1 || own.some(({ mean }) => mean !== own[0].mean),
  );
  const varying = all.slice(0, MOST_PANELS);
  if (varying.length === 0) return undefined;
  const bands = varying.map(([{ effect }]) => populationInterval(result, effect));
  const { length } = varying[0];
  const group = { label: 'Group, 90%', colour: '#e3e7ea', shape: 'band' } as const;
  return {
    name: `${result.name} subjects`,
    panels: varying.map((own, d) => effectPanel(ranked(own), bands[d])),
    columns: [4, 2],
    legend: [
      { label: 'Subject', colour: COLOURS.model, shape: 'dot' },
      ...(bands.some(Boolean) ? [group] : []),
    ],
    caption: [
      'Posterior means and 90% intervals, with the subjects in rising order in each panel. ',
      bands.some(Boolean) &&
        'The band holds 90% of the group distribution, the subjects’ prior, at the posterior ' +
          'medians of its parameters. ',
      bands.includes(undefined) &&
        !result.subjects &&
        'An effect whose mean differs between groups has no band. ',
      length > MOST_SUBJECTS &&
        `Shown are ${MOST_SUBJECTS} of ${grouped(length)} subjects, at even steps in rank. `,
      all.length > varying.length && `These are the first ${varying.length} effects.`,
    ],
  };
}
