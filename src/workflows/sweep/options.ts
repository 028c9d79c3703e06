import type { LoadOptions } from '../../model-file/load.js';
import { join, parse } from '../../node/paths.js';
import type { ComputeOptions } from '../../node/threads/pool.js';
import type { SamplingOptions } from '../estimate/options.js';
import type { Observer } from '../progress.js';

/** What applies to one model's run and makes sense for many. */
export type ManyRunsOptions = Omit<
  SamplingOptions,
  'posterior' | 'posteriorMap' | 'chains' | 'neighbour'
> &
  ComputeOptions &
  Observer;

export interface SweepOptions extends LoadOptions, ManyRunsOptions {
  /** A file for the summary. */
  out?: string;
  /** The folder of each model's result and checkpoint. For `out: 'a.json'` the default is `a.models`. */
  checkpoint?: string;
  /** Stop after about this many seconds in all, with what there is. */
  maxTime?: number;
}

/** Nothing if no work is to be kept. */
export function folderOf({ out, checkpoint }: SweepOptions, ending = 'models'): string | undefined {
  if (checkpoint !== undefined || out === undefined) return checkpoint;
  const { dir, name, ext } = parse(out);
  return join(dir, `${ext === '.json' ? name : name + ext}.${ending}`);
}
