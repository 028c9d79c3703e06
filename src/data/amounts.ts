/** Numbers as people write them: with thousands separators, a currency or a per cent sign. */
import { parseNumber } from './cells.js';

/** 1.250 or 1,250: with three digits after its only mark, it is either 1¼ or 1250. */
export const AMBIGUOUS = /^[+−-]?[1-9]\d{0,2}[.,]\d{3}$/;

/** 1,234,567.8 or 12,34,567.8, then 1.234.567,8, then 1 234 567. */
const COMMA_GROUPS = /^[+−-]?[1-9](\d{0,2}(,\d{3})*|\d?(,\d\d)+),\d{3}(\.\d*)?$/;
const POINT_GROUPS = /^[+−-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$/;
const SPACE_GROUPS = /^[+−-]?[1-9]\d{0,2}([\s'’]\d{3})+([.,]\d*)?$/;

/** The value of digits that are not ambiguous, or NaN. */
export function groupedValue(digits: string): number {
  if (COMMA_GROUPS.test(digits)) return parseNumber(digits.replaceAll(',', ''));
  if (POINT_GROUPS.test(digits)) return parseNumber(digits.replaceAll('.', ''));
  return parseNumber(SPACE_GROUPS.test(digits) ? digits.replace(/[\s'’]/g, '') : digits);
}

/** The decimal mark that digits prove. Ambiguous and whole numbers prove none. */
export function provenMark(digits: string): '.' | ',' | undefined {
  const mark = /[.,]/.exec(digits)?.[0] as '.' | ',' | undefined;
  if (!mark || AMBIGUOUS.test(digits)) return undefined;
  if (COMMA_GROUPS.test(digits)) return '.';
  if (POINT_GROUPS.test(digits)) return ',';
  return Number.isNaN(groupedValue(digits)) ? undefined : mark;
}

/** Text for a number that no reader can take for thousands: 1.125 becomes 1.1250. */
export function unambiguous(value: number): string {
  const text = String(value);
  return AMBIGUOUS.test(text) ? `${text}0` : text;
}

export interface Amount {
  /** With its sign and marks. */
  digits: string;
  /** What stands before or after them, such as $ or km. It may be empty. */
  unit: string;
}

const AMOUNT =
  /^([+−-]?)([A-Z]{0,2}\p{Sc}|\p{L}{2,3}\.?(?=\s)|[A-Z]{3})?\s?([+−-]?)(\d[\d.,'’\s]{0,30}?|[.,]\d+)(?:[.,][-–]{1,2})?\s?(\p{Sc}|%|°?[\p{L}/]{1,8}\.?)?$/u;

/** Nothing unless the text is a number, with at most one unit. */
export function toAmount(text: string): Amount | undefined {
  if (!Number.isNaN(groupedValue(text))) return { digits: text, unit: '' };
  // Accountants put a negative amount in brackets.
  const parts = AMOUNT.exec(text.replace(/^\((.*\p{Sc}.*)\)$/u, '-$1'));
  if (!parts) return undefined;
  const [, sign, before = '', innerSign, magnitude, after = ''] = parts;
  const digits = sign + innerSign + magnitude;
  if ((before && (after || !isCurrency(before))) || Number.isNaN(groupedValue(digits))) {
    return undefined;
  }
  return { digits, unit: before || after };
}

const CURRENCY_WORD = /\p{Sc}|^(kr|zł|kč|ft|s?fr|rs|rp|lei|euros?|dollars?|pounds?|元|円|원)\.?$/iu;
let currencyCodes: Set<string> | undefined;

function isCurrency(unit: string): boolean {
  if (CURRENCY_WORD.test(unit)) return true;
  return (
    /^[A-Z]{3}$/.test(unit) &&
    (currencyCodes ??= new Set(Intl.supportedValuesOf('currency'))).has(unit)
  );
}

/** Money and percentages are always numbers. A few cells such as 64GB may well be levels. */
export const isPlainUnit = (unit: string): boolean => !unit || unit === '%' || isCurrency(unit);

export function isNumberText(text: string): boolean {
  const amount = toAmount(text);
  return amount !== undefined && isPlainUnit(amount.unit);
}
