import { InputError } from '../errors.js';

/** The largest inputs that are accepted. docs/data.md lists them. */
export const LIMITS = {
  dataBytes: 200 * 2 ** 20,
  modelBytes: 2 ** 20,
  rows: 5_000_000,
  sheetCells: 50_000_000,
  subjects: 50_000,
  effects: 100,
  cells: 10_000,
  responses: 32,
} as const;

/** `holder` begins the message, as in "trials.csv has"; `advice` ends it. */
export function checkLimit(
  what: 'rows' | 'subjects' | 'effects' | 'cells' | 'responses',
  count: number,
  holder: string,
  advice: string,
): void {
  if (count <= LIMITS[what]) return;
  throw new InputError(`${holder} ${count} ${what}, and the limit is ${LIMITS[what]}. ${advice}`);
}
