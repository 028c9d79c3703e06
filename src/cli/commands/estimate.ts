import type { Command } from 'commander';
import { estimateSince } from '../../workflows/estimate/index.js';
import type { EstimateOptions } from '../../workflows/estimate/options.js';
import { interruption } from '../exit.js';
import {
  addCheckpointOption,
  addDeviceOptions,
  addMaxTimeOption,
  addModelOptions,
  addPosteriorOptions,
  addSamplingOptions,
} from '../options.js';
import { withProgress } from '../progress.js';
import { addResultOptions, deliverResult, type ResultFlags } from '../show-result.js';

export function define(command: Command): void {
  command.description('the log marginal likelihood, its standard error and the posterior');
  addMaxTimeOption(addSamplingOptions(addResultOptions(addModelOptions(command))));
  addDeviceOptions(addPosteriorOptions(addCheckpointOption(command)));
  command.action((model: string, flags: EstimateOptions & ResultFlags) => {
    const signal = interruption(flags);
    return deliverResult(flags, () =>
      withProgress((observer) => estimateSince(0, model, { ...flags, ...observer, signal })),
    );
  });
}
