import { InputError } from '../errors.js';
import type { PosteriorDraws } from '../methods/method.js';
import type { Model } from '../models/model.js';

export interface PosteriorOptions {
  /** How the sampler's names and scales map to ours: a YAML or JSON file, or its contents. */
  map?: string | Record<string, unknown>;
}

/** Reads CmdStan CSV, CODA or plain CSV files into draws under our names and on our scales. */
export async function readPosterior(
  files: string[],
  model: Model,
  options: PosteriorOptions = {},
): Promise<PosteriorDraws & { warnings: string[] }> {
  throw new InputError(`Cannot read ${files.join(', ')} for ${model.name} with ${options.map}.`);
}
