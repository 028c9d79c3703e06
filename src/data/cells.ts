/** What the text of one cell means. */

const MISSING = new Set(['', 'NA', 'N/A', 'n/a', '#N/A', 'NaN', 'nan', 'NULL', 'null', '.']);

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

/** Without surrounding spaces, or the apostrophe that keeps a spreadsheet from running it. */
export function cleanCell(cell: string): string {
  const text = cell.trim();
  return text[0] === "'" && FORMULA.test(text) ? text.slice(1) : text;
}
