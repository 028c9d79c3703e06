/** Which columns of a wide file of choices belong to which alternative. */
import { levelKey } from '../../data/factor.js';
import type { Profile } from './columns.js';

/** By attribute, and then by alternative. */
export type Attributes = Map<string, Map<string, Profile>>;

export const AVAILABILITY = /^av(ail\w*)?$/i;

type Split = (name: string) => [attribute: string, alternative: string] | undefined;

/** Attributes that only one alternative has may be any column whose name happens to fit. */
function gather(columns: Profile[], split: Split): Attributes {
  const attributes: Attributes = new Map();
  for (const column of columns) {
    const [attribute, alternative] = split(column.name) ?? [];
    if (!attribute || !alternative) continue;
    attributes.set(attribute, new Map(attributes.get(attribute)).set(alternative, column));
  }
  return new Map([...attributes].filter(([, byAlternative]) => byAlternative.size > 1));
}

const trimmed = (text: string): string => text.replace(/^[ ._-]+|[ ._-]+$/g, '');

/** Columns such as time.bus, bus_time or tt1, whose names end or start with an alternative's. */
export function namedAttributes(columns: Profile[], alternatives: string[]): Attributes {
  const longestFirst = alternatives.toSorted((a, b) => b.length - a.length);
  const atEnd: Split = (name) => {
    const level = longestFirst.find((one) => name.toLowerCase().endsWith(levelKey(one)));
    return level ? [trimmed(name.slice(0, -level.length)), level] : undefined;
  };
  const atStart: Split = (name) => {
    const word = /^(?:alt|option|opt)?(.+?)[ ._-]/i.exec(name);
    const level = word && alternatives.find((one) => levelKey(one) === levelKey(word[1]));
    return level ? [trimmed(name.slice(word[0].length)), level] : undefined;
  };
  const found = gather(columns, atEnd);
  return found.size ? found : gather(columns, atStart);
}

/**
 * Where the choices are the codes 1, 2, 3 and the columns have names such as car_time, nothing says
 * which code is which. They are taken in the order in which the first full attribute has them.
 */
export function codedAttributes(
  columns: Profile[],
  codes: string[],
): { attributes: Attributes; alternatives: string[] } | undefined {
  const forms = [/^(?<attribute>.+)[ ._](?<of>[^ ._]+)$/, /^(?<of>[^ ._]+)[ ._](?<attribute>.+)$/];
  for (const count of [Number(codes.at(-1)), codes.length]) {
    for (const form of forms) {
      const attributes = gather(columns, (name) => {
        const parts = form.exec(name)?.groups;
        return parts && [parts.attribute, parts.of];
      });
      const all = new Set([...attributes.values()].flatMap((own) => [...own.keys()]));
      if (all.size !== count || [...all].some((name) => AVAILABILITY.test(name))) continue;
      const full = [...attributes].find(
        ([name, own]) => own.size === count && !AVAILABILITY.test(name),
      );
      if (full) return { attributes, alternatives: [...full[1].keys()] };
    }
  }
  return undefined;
}
