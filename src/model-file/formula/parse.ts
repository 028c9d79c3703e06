/** R's formula notation: + − * : ^ and brackets, with 0 and 1 for the intercept. */
import { quote } from '../../data/names.js';
import { InputError } from '../../errors.js';

export interface Atom {
  name: string;
  /** True for `numeric(name)`. Anything else is a factor. */
  numeric: boolean;
}

/** An interaction of its atoms. */
export type Term = Atom[];

export interface Formula {
  intercept: boolean;
  /** Main effects first, then pairs, and so on. */
  terms: Term[];
}

const MAX_TERMS = 128;
const MAX_TOKENS = 500;
const NAME = /^[\w.\u00aa-\uffff]+$/;

const atomKey = ({ name, numeric }: Atom): string => `${Number(numeric)}${name}`;
const termKey = (term: Term): string => JSON.stringify(term.map(atomKey).sort());

function distinct<Item>(items: Item[], keyOf: (item: Item) => string): Item[] {
  const seen = new Set<string>();
  return items.filter((item) => !seen.has(keyOf(item)) && seen.add(keyOf(item)));
}

/** A name as a formula must spell it. */
export const spellName = (name: string): string =>
  NAME.test(name) && !/^\d+$/.test(name) ? name : `\`${name}\``;

/** `place` begins messages, as in "model.yaml: parameters.b". */
export function parseFormula(text: string, place: string): Formula {
  const tokens: string[] = text.match(/`[^`]+`|[\w.\u00aa-\uffff]+|\S/g) ?? [];
  let at = 0;
  let intercept: boolean | undefined;

  function fail(fault: string): never {
    throw new InputError(`${place}: the formula ${quote(text)} ${fault}.`);
  }
  function expected(what: string): never {
    const found = at < tokens.length ? `has ${quote(tokens[at])}` : 'ends';
    return fail(`${found} where it needs ${what}`);
  }
  const take = (token: string): boolean => tokens[at] === token && ++at > 0;

  function union(terms: Term[]): Term[] {
    const all = distinct(terms, termKey);
    return all.length > MAX_TERMS ? fail(`has over ${MAX_TERMS} terms`) : all;
  }
  const interact = (left: Term[], right: Term[]): Term[] =>
    union(left.flatMap((a) => right.map((b) => distinct([...a, ...b], atomKey))));
  const cross = (left: Term[], right: Term[]): Term[] =>
    union([...left, ...right, ...interact(left, right)]);

  function name(): string {
    const token = tokens[at] ?? '';
    const quoted = token.length > 2 && token[0] === '`';
    if (!quoted && spellName(token) !== token) expected("a column's name");
    at++;
    return quoted ? token.slice(1, -1) : token;
  }

  function closed<Inner>(inner: Inner): Inner {
    return take(')') ? inner : expected('")"');
  }

  function primary(): Term[] {
    if (take('(')) return closed(sum(false));
    const first = name();
    if (!take('(')) return [[{ name: first, numeric: false }]];
    if (first !== 'numeric' && first !== 'factor')
      fail(`calls ${first}(), but only numeric() is known`);
    return [[closed({ name: name(), numeric: first === 'numeric' })]];
  }

  function power(): Term[] {
    const base = primary();
    if (!take('^')) return base;
    if (!/^[1-9]$/.test(tokens[at] ?? '')) expected('a power from 1 to 9');
    let terms = base;
    for (let left = Number(tokens[at++]); left > 1; left--) terms = cross(terms, base);
    return terms;
  }

  function interaction(): Term[] {
    let terms = power();
    while (take(':')) terms = interact(terms, power());
    return terms;
  }

  function product(): Term[] {
    let terms = interaction();
    while (take('*')) terms = cross(terms, interaction());
    return terms;
  }

  function sum(outermost: boolean): Term[] {
    let terms: Term[] = [];
    let adding = !take('-');
    do {
      if (outermost && take('1')) intercept = adding;
      else if (outermost && take('0')) intercept = !adding;
      else if (adding) terms = union([...terms, ...product()]);
      else {
        const removed = product().map(termKey);
        terms = terms.filter((term) => !removed.includes(termKey(term)));
      }
      adding = tokens[at] === '+';
    } while (take('+') || take('-'));
    return terms;
  }

  if (tokens.length > MAX_TOKENS) fail('is too long');
  if (tokens.includes('|')) {
    fail(
      'has a random-effects term, as mixed models do. Here every effect varies by subject ' +
        'already, so leave the term out. Effects that vary by item are not supported',
    );
  }
  if (!take('~'))
    fail('must start with ~, as in "~ 1" or "~ condition". A constant is a plain number');
  const terms = sum(true).sort((a, b) => a.length - b.length);
  if (at < tokens.length) expected('+, * or : (a name with spaces goes in `backticks`)');
  // A lone factor or interaction of factors means cell means, unless "1 +" asks for contrasts.
  intercept ??= terms.length !== 1 || terms[0].some(({ numeric }) => numeric);
  if (!intercept && !terms.length) fail('has no terms. For a constant, write the number');
  return { intercept, terms };
}
