/** Which coefficients a model file asks for, and how its other keys refer to them. */
import { levelIndex } from '../../data/factor.js';
import { checkLimit } from '../../data/limits.js';
import { fold, quote, suggest } from '../../data/names.js';
import { AbsentNameError, InputError } from '../../errors.js';
import type { Design } from './design.js';
import { type Attribute, expandTerm } from './terms.js';

export interface Listed extends Attribute {
  /** The term that it comes from, such as `time:alternative`. */
  term: string;
  random: boolean;
  /** True for a constant that no list names. */
  implied: boolean;
  /** True for an error component. */
  component?: boolean;
}

export type Named = Pick<Listed, 'name' | 'term'>;

const spelling = (text: string): string => fold(text).replace(/ ?([:[\]]) ?/g, '$1');
const stemOf = (name: string): string => name.replace(/\[.*\]$/s, '');

function errorComponents({ keys, tasks, label }: Design): Listed[] {
  return Object.entries(keys.errorComponents).map(([name, members]) => {
    const place = `${label}: errorComponents.${name}`;
    const positions = members.map((member) => levelIndex(tasks.alternatives, member, place));
    const values = Float64Array.from(tasks.optionAlternative, (own) =>
      Number(positions.includes(own)),
    );
    return { name, values, pieces: [], term: name, random: true, implied: false, component: true };
  });
}

/** Random ones first, then error components, then fixed ones, each in the order of the file. */
export function listCoefficients(design: Design): Listed[] {
  const { keys, label } = design;
  const listed = new Map<string, Listed>();
  for (const list of ['random', 'fixed'] as const) {
    for (const entry of keys[list]) {
      for (const attribute of expandEntry(design, entry, list)) {
        const earlier = listed.get(spelling(attribute.name));
        // One level may be picked out of a term that is otherwise fixed.
        if (
          earlier?.random &&
          list === 'fixed' &&
          earlier.term !== entry &&
          earlier.term.endsWith(']')
        )
          continue;
        if (earlier) {
          throw new InputError(
            `${label}: ${attribute.name} is listed twice. Name it once, under random or fixed.`,
          );
        }
        const random = list === 'random';
        listed.set(spelling(attribute.name), { ...attribute, term: entry, random, implied: false });
      }
    }
  }
  for (const attribute of keys.constants ? expandTerm(design, 'constant') : []) {
    const key = spelling(attribute.name);
    if (listed.has(key)) continue;
    listed.set(key, { ...attribute, term: 'constant', random: false, implied: true });
  }
  const components = errorComponents(design);
  const taken = components.find(({ name }) => listed.has(spelling(name)));
  if (taken)
    throw new InputError(
      `${label}: errorComponents.${taken.name} has the name of a coefficient. Choose another.`,
    );
  const all = [...listed.values()];
  all.splice(all.filter(({ random }) => random).length, 0, ...components);
  if (!all.length) {
    throw new InputError(
      `${label}: there are no coefficients. List columns under random or fixed.`,
    );
  }
  checkLimit('effects', all.length, `${label} has`, 'List fewer coefficients.');
  return all;
}

/** An entry of a list is a term, or one level of a term, as in `constant[bus]`. */
function expandEntry(design: Design, entry: string, list: string): Attribute[] {
  const term = stemOf(entry);
  if (term === entry || design.table.columns.includes(entry)) return expandTerm(design, entry);
  const all = expandTerm(design, term);
  const level = spelling(entry.slice(term.length));
  const found = all.filter(({ name }) => spelling(name).endsWith(level));
  if (found.length) return found;
  const names = all.map(({ name }) => name);
  throw new InputError(
    `${design.label}: ${list} has ${quote(entry)}, but ${term} has no such level. ` +
      suggest(entry, names, 'coefficients'),
  );
}

/** The positions of the coefficients that a name covers: one by its own name, or a whole term. */
export function covered(listed: Named[], name: string, place: string): number[] {
  const wanted = spelling(name);
  const own = listed.findIndex((coefficient) => spelling(coefficient.name) === wanted);
  if (own >= 0) return [own];
  const found = listed.flatMap(({ name, term }, k) =>
    [term, stemOf(term), stemOf(name)].some((other) => spelling(other) === wanted) ? k : [],
  );
  if (found.length) return found;
  const names = listed.map((coefficient) => coefficient.name);
  throw new AbsentNameError(
    place,
    name,
    `${place} names ${quote(name)}, which is not a coefficient that it applies to. ` +
      suggest(name, names, 'coefficients'),
  );
}

/** Each coefficient's setting, from a map by name. A coefficient's own name overrides its term's. */
export function byCoefficient<Value>(
  listed: Named[],
  settings: Record<string, Value>,
  place: string,
): (Value | undefined)[] {
  const values: (Value | undefined)[] = listed.map(() => undefined);
  const entries = Object.entries(settings).map(([name, value]) => ({
    positions: covered(listed, name, place),
    value,
  }));
  for (const { positions, value } of entries.sort(
    (a, b) => b.positions.length - a.positions.length,
  )) {
    for (const k of positions) values[k] = value;
  }
  return values;
}

/** `reference`, less the entries that name the first level. One that applies to no term is refused. */
export function usedReferences(
  { keys, coding, label }: Design,
  listed: Listed[],
): Record<string, string> | undefined {
  const pieces = listed.flatMap(({ pieces }) =>
    pieces.filter(({ omitted }) => omitted !== undefined),
  );
  const entries = Object.keys(keys.reference).flatMap((key) => {
    const piece = pieces.find(({ name }) => fold(name) === fold(key));
    if (piece)
      return piece.omitted === coding.levels.get(fold(key))![0] ? [] : [[key, piece.omitted]];
    const names = [...new Set(pieces.map(({ name }) => name))];
    throw new AbsentNameError(
      `${label}: reference`,
      key,
      `${label}: reference names ${quote(key)}, but no term leaves out a level of it. ` +
        `${suggest(key, names, 'factors in terms')} A column of numbers has levels only in factor().`,
    );
  });
  return entries.length ? Object.fromEntries(entries) : undefined;
}
