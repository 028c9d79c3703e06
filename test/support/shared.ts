import { existsSync } from 'node:fs';
import { join } from 'node:path';

export const projectRoot = join(__dirname, '..', '..');

/** Real data and expected values live beside the checkout, and are not part of it. */
export const sharedPath = (...parts) => join(projectRoot, '..', 'shared', ...parts);

/** Tests that need those files are listed as skipped where they are absent. */
export const describeShared = existsSync(sharedPath('reference')) ? describe : describe.skip;
