/** Subjects' effects between a user's CSV, on the natural scale, and the link scale. */
import { type EffectRows, readEffects } from '../../data/effects.js';
import { placeOf } from '../../data/table.js';
import { InputError } from '../../errors.js';
import type { Sheet } from '../../model-file/model.js';
import { rangeOf, toEffect, toNatural } from './links.js';
import type { Link } from './prior.js';
import type { HierarchyProblem } from './problem.js';

/** Why a value has no place on the link's scale, if it has none. */
export function outsideLink(link: Link, natural: number): string | undefined {
  const [low, high] = rangeOf(link);
  if (link === 'identity' || (natural >= low && natural <= high)) return undefined;
  if (link === 'log') return 'its link is log, so it cannot be negative';
  const kind = link === 'probit' ? link : 'bounded';
  return `its link is ${kind}, so it must lie between ${low} and ${high}`;
}

/** The ends of the range become large finite effects, which a zero in a design can multiply. */
export function finiteEffect(link: Link, natural: number): number {
  const effect = toEffect(link, natural);
  return Number.isFinite(effect) ? effect : Math.sign(effect) * (link === 'log' ? 690 : 37);
}

/** With `values` on the link scale. */
export function readLinkedEffects(path: string, { subjects, prior }: HierarchyProblem): EffectRows {
  const { effects } = prior;
  const rows = readEffects(
    path,
    subjects,
    effects.map(({ name }) => name),
  );
  const values = rows.values.map((natural, i) => {
    const { name, link } = effects[i % effects.length];
    const fault = outsideLink(link, natural);
    if (!fault) return finiteEffect(link, natural);
    throw new InputError(
      `${placeOf(rows.table, Math.floor(i / effects.length))}: ${name} is ${natural}, but ` +
        `${fault}. Give effects on their natural scale.`,
    );
  });
  return { ...rows, values };
}

/** `values` has each subject's effects on the link scale. */
export function effectsSheet({ subjects, prior }: HierarchyProblem, values: Float64Array[]): Sheet {
  return {
    columns: ['subject', ...prior.effects.map(({ name }) => name)],
    rows: subjects.map((subject, j) => [
      subject,
      ...prior.effects.map(({ link }, d) => toNatural(link, values[j][d])),
    ]),
  };
}
