import { readVersioned } from '../result/file.js';
import type { Sweep } from './summary.js';

export function readSweep(file: string): Sweep {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- only a reader needs it
  const schemas: typeof import('../schemas/summaries.js') = require('../schemas/summaries.js');
  return readVersioned(file, schemas.sweepSchema, 'Sweeps come from `is2 sweep SPACE --out FILE`.');
}
