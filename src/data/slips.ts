/** Rare levels that look like a slip of the hand, or left-over markup, for a common one. */
import { distance } from 'fastest-levenshtein';
import { matchKey } from './factor.js';
import { rowsByCode } from './order.js';
import type { Dictionary } from './table.js';

/** A slip has at most one row for this many of the level that was meant. */
const RARITY = 10;
/** Columns with more levels name items, which are often spelt alike. */
const MOST_LEVELS = 50;

const core = (text: string): string =>
  matchKey(text.replace(/<[^>]*>|&\w+;|\p{Cc}\[[\d;]*m/gu, '')).replace(
    /^[*_"'`]+|[*_"'`.,;:]+$/g,
    '',
  );

/** Short codes and numbered levels differ by one character on purpose. */
const areAlike = (a: string, b: string): boolean =>
  a === b || (/^\p{L}{4,}$/u.test(a) && /^\p{L}{4,}$/u.test(b) && distance(a, b) === 1);

export function findSlips({
  entries,
  codes,
}: Dictionary): { level: string; meant: string; rows: number[] }[] {
  if (entries.length > MOST_LEVELS) return [];
  const rows = rowsByCode(codes, entries.length);
  return entries.flatMap((level, i) => {
    const meant = entries.find(
      (other, k) =>
        rows[k].length >= RARITY * rows[i].length &&
        matchKey(other) !== matchKey(level) &&
        areAlike(core(level), core(other)),
    );
    return meant ? { level, meant, rows: rows[i] } : [];
  });
}
