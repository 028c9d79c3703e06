import { distance } from 'fastest-levenshtein';

/** What is left of a name when case and runs of spaces do not count. */
export const fold = (name: string): string => name.trim().replace(/\s+/g, ' ').toLowerCase();

/** Users' text inside a message: short, on one line, and with no control characters. */
export const quote = (text: string): string =>
  JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);

export function listNames(names: readonly string[], most = 16): string {
  const shown = names.slice(0, most).map((name) => quote(name).slice(1, -1));
  return shown.join(', ') + (names.length > most ? ` and ${names.length - most} more` : '');
}

export const listRows = (numbers: number[]): string =>
  `row${numbers.length > 1 ? 's' : ''} ${listNames(numbers.map(String), 8)}`;

/** A name or a level as it must be written within braces in a model file. */
export const yamlText = (text: string): string =>
  /^[\p{L}_][\p{L}\p{N}_.]*$|^-?\d+(\.\d+)?$/u.test(text) && !/^(null|true|false)$/i.test(text)
    ? text
    : JSON.stringify(text);

/** A column's name as it must be written in an expression of `derive`. */
export const expressionName = (name: string): string =>
  /^[a-z_][\w.]*$/i.test(name) ? name : `\`${name}\``;

/** Below this share of letters that differ, one name passes for a misspelling of another. */
const NEAR = 0.41;

/** True for stim and stimulus, or rt and rt_ms, but not for b and block. */
const abbreviates = (short: string, long: string): boolean =>
  long.startsWith(short) && (short.length > 2 || /^[^\p{L}]/u.test(long.slice(short.length)));

/** The valid name that is closest in spelling, if any is close. */
export function nearest(name: string, valid: readonly string[]): string | undefined {
  const typed = fold(name).slice(0, 100);
  let best: string | undefined;
  let least = NEAR;
  for (const candidate of valid) {
    const other = fold(candidate).slice(0, 100);
    let share = distance(typed, other) / Math.max(typed.length, other.length, 1);
    if (typed.replaceAll('o', '0') === other.replaceAll('o', '0')) share = Math.min(share, 0.2);
    if ([...typed].sort().join() === [...other].sort().join()) share = Math.min(share, 0.2);
    if (other && (abbreviates(other, typed) || abbreviates(typed, other)))
      share = Math.min(share, 0.4);
    if (share < least) [best, least] = [candidate, share];
  }
  return best;
}

/** The end of a message about an unknown name: `Did you mean "rt"? The columns are …`. */
export function suggest(name: string, valid: readonly string[], kind = 'valid names'): string {
  if (!valid.length) return `There are no ${kind}.`;
  const guess = nearest(name, valid);
  return `${guess ? `Did you mean ${quote(guess)}? ` : ''}The ${kind} are ${listNames(valid)}.`;
}

/** By code unit, so that no result depends on the machine's locale. */
export const compareText = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);

/** Sorts p2 before p10. */
export function naturalOrder(names: Iterable<string>): string[] {
  const padded = (name: string): string =>
    name.toLowerCase().replace(/\d+/g, (digits) => digits.padStart(24, '0'));
  return Array.from(names, (name) => ({ name, key: padded(name) }))
    .sort((a, b) => compareText(a.key, b.key) || compareText(a.name, b.name))
    .map(({ name }) => name);
}
