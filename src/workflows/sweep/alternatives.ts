/** What the alternatives of one axis contain, and so which effects tell them apart. */

import { InputError } from '../../errors.js';
import { isKeys } from '../../model-file/file.js';
import { type Atom, parseFormula, spellName, type Term } from '../../model-file/formula/parse.js';

export interface Alternative {
  /** As it goes into a model file. */
  value: unknown;
  /** Such as `~ condition`. */
  text: string;
  /** Such as `b ~ condition`. */
  title: string;
  /** Equal for two spellings of one model. */
  identity: string;
  /** What it contains. For a formula each is a term, and the empty term says that it is free. */
  features: string[][];
}

/** Something that some alternatives of an axis have and others lack. */
export interface Effect {
  name: string;
  /** [alternatives] */
  within: boolean[];
}

const MOST_FACTORS = 10;
const MATCH: Atom = { name: 'match', numeric: false };

const spell = ({ name, numeric }: Atom): string =>
  numeric ? `numeric(${spellName(name)})` : spellName(name);

/** Cell means span their margins: `a:b` holds the effects of a and of b as well. */
function margins(term: Term, place: string): string[][] {
  if (term.length > MOST_FACTORS) {
    throw new InputError(`${place}: a term of a space can have at most ${MOST_FACTORS} columns.`);
  }
  return term.reduce<string[][]>(
    (found, atom) => [
      ...(atom.numeric ? [] : found),
      ...found.map((rest) => [...rest, spell(atom)]),
    ],
    [[]],
  );
}

const termKey = (names: string[]): string => JSON.stringify([...new Set(names)].sort());

function readRule(rule: unknown, place: string, split: Term): Omit<Alternative, 'value' | 'title'> {
  if (typeof rule === 'number') return { text: `${rule}`, identity: `${rule}`, features: [] };
  if (typeof rule === 'string') {
    const { intercept, terms } = parseFormula(rule, place);
    return {
      text: rule.trim().replace(/^~\s*/, '~ '),
      identity: `${intercept} ${terms.map((term) => termKey(term.map(spell))).sort()}`,
      features: [[], ...terms].flatMap((term) => margins([...term, ...split], place)),
    };
  }
  if (isKeys(rule) && !split.length && Object.keys(rule).sort().join() === 'correct,error') {
    const [correct, error] = [rule.correct, rule.error].map((side) =>
      readRule(side, place, [MATCH]),
    );
    return {
      text: `{correct: ${correct.text}, error: ${error.text}}`,
      identity: `${correct.identity} / ${error.identity}`,
      features: [...correct.features, ...error.features],
    };
  }
  throw new InputError(
    `${place} lists ${JSON.stringify(rule)}. An alternative is a formula such as "~ 1", a number, ` +
      'or { correct: …, error: … }.',
  );
}

/** @param name The parameter's. `place` begins messages. */
export function ruleAlternative(value: unknown, name: string, place: string): Alternative {
  const rule = readRule(value, place, []);
  return { ...rule, value, title: `${name} ${typeof value === 'string' ? '' : '= '}${rule.text}` };
}

const contains = (outer: string[], inner: string[]): boolean =>
  inner.every((name) => outer.includes(name));

/** Terms that always come together are one effect: by the term that all hold, else by the largest. */
function nameTerms(parameter: string, terms: string[][]): string {
  const root = terms.find((term) => terms.every((other) => contains(other, term)));
  if (root?.length === 0) return `${parameter} free`;
  const largest = terms.filter((term) => !terms.some((o) => o !== term && contains(o, term)));
  return `${parameter} ~ ${(root ? [root] : largest).map((term) => term.join(':')).join(' + ')}`;
}

/** @param parameter Names the effects of formulas. Without it, features are names already. */
export function effectsOf(alternatives: Alternative[], parameter?: string): Effect[] {
  const held = alternatives.map(({ features }) => new Set(features.map(termKey)));
  const distinct = new Map<string, string[]>();
  for (const feature of alternatives.flatMap(({ features }) => features)) {
    if (!distinct.has(termKey(feature))) distinct.set(termKey(feature), feature);
  }
  const groups = new Map<string, { within: boolean[]; terms: string[][] }>();
  for (const [key, term] of distinct) {
    const within = held.map((features) => features.has(key));
    if (within.every(Boolean)) continue;
    const group = groups.get(within.join()) ?? { within, terms: [] };
    groups.set(within.join(), { within, terms: [...group.terms, term] });
  }
  const effects = [...groups.values()].map(({ within, terms }) => ({
    name: parameter === undefined ? terms[0][0] : nameTerms(parameter, terms),
    within,
  }));
  // Two constants, or two codings of one factor, differ in no term, so each is an effect itself.
  const alike = (i: number, k: number): boolean =>
    i !== k && effects.every(({ within }) => within[i] === within[k]);
  const twins = [...alternatives.keys()].filter((i) => alternatives.some((_, k) => alike(i, k)));
  return [
    ...effects,
    ...twins.slice(alternatives.length === 2 ? 1 : 0).map((i) => ({
      name: `${parameter} is ${alternatives[i].text}`,
      within: alternatives.map((_, k) => k === i),
    })),
  ];
}
