/** What the text of one cell means. */

/** A full stop may be a key or a missing value, so `settleColumns` decides it for each column. */
const MISSING = new Set(['', 'NA', 'N/A', 'n/a', '#N/A', 'NaN', 'nan', 'NULL', 'null']);

export const isMissing = (text: string): boolean => MISSING.has(text);

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** NaN unless the text is a finite number with a decimal point, or with a decimal comma. */
export function parseNumber(text: string): number {
  if (!DECIMAL.test(text)) {
    text = text.replace('−', '-').replace(',', '.');
    if (!DECIMAL.test(text)) return NaN;
  }
  // Adding zero turns −0 into 0.
  const value = Number(text) + 0;
  return Number.isFinite(value) ? value : NaN;
}

/** Text that a spreadsheet would run as a formula, perhaps behind apostrophes of its own. */
export const FORMULA = /^(?![+-](\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$)'*[=+\-@\t\r]/i;

const PRINTABLE = /^[ -~]*$/;

/**
 * Characters that show as nothing. Joiners and variation selectors stay after a letter that is not
 * ASCII, since they shape Persian words and emoji.
 */
const INVISIBLE =
  /(?![\t\n\r]|(?<=[^\0-~])[\p{Join_Control}\p{Variation_Selector}])[\p{Default_Ignorable_Code_Point}\p{Cc}]/gu;

/** The full-width digits and signs of East Asian keyboards lie at a fixed distance from ASCII. */
const WIDE_NUMBER = /^[０-９＋－．，\d.,+-]+$/;
const narrow = (wide: string): string => String.fromCharCode(wide.charCodeAt(0) - 0xfee0);

function visible(cell: string): string {
  const text = cell.replace(INVISIBLE, '').trim();
  return WIDE_NUMBER.test(text) ? text.replace(/[^ -~]/g, narrow) : text;
}

/** Less surrounding spaces, invisible marks, and the apostrophe that stops a spreadsheet's formula. */
export function cleanCell(cell: string): string {
  const text = PRINTABLE.test(cell) ? cell.trim() : visible(cell);
  return text[0] === "'" && FORMULA.test(text) ? text.slice(1) : text;
}

/** Equal for two texts that look alike: other Unicode forms, spaces, dashes and apostrophes. */
export function appearance(text: string): string {
  if (PRINTABLE.test(text)) return text;
  return text
    .normalize('NFKC')
    .replace(/\p{Default_Ignorable_Code_Point}/gu, '')
    .replace(/[\u2010-\u2015\u2212]/g, '-')
    .replace(/[‘’ʼ]/g, "'");
}
