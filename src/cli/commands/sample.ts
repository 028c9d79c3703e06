import type { Command } from 'commander';
import { type Sample, sample, type SampleOptions } from '../../workflows/sample.js';
import {
  addDeviceOptions,
  addJsonOption,
  addModelOptions,
  addSeedOption,
  positiveNumber,
  wholeNumber,
} from '../options.js';
import { grouped, print, table, warn } from '../output.js';
import { withProgress } from '../progress.js';

function describe({ name, posterior, run }: Sample, out: string): string {
  const rows = Object.entries(posterior)
    .filter(([parameter]) => !parameter.startsWith('cor.'))
    .map(([parameter, { scale, mean, sd, q05, q95, rHat, effectiveSampleSize }]) => [
      parameter,
      scale,
      ...[mean, sd, q05, q95, rHat].map((value) => value.toFixed(3)),
      grouped(effectiveSampleSize),
    ]);
  return [
    `${name}: ${run.chains} × ${grouped(run.sampling)} draws in ${run.seconds.toFixed(1)} s, ` +
      `written to ${out}`,
    table(['', 'scale', 'mean', 'sd', '5%', '95%', 'R-hat', 'effective'], rows, 'll'),
  ].join('\n\n');
}

export function define(command: Command): void {
  command.description('posterior draws by particle Metropolis within Gibbs');
  addSeedOption(addJsonOption(addModelOptions(command)))
    .requiredOption('--out <file>', 'a CSV file for the draws')
    .option('--draws <m>', 'draws over all chains (default: 4000)', wholeNumber(2))
    .option('--chains <k>', 'chains, which run in parallel (default: 4)', wholeNumber(1))
    .option('--burn-in <n>', 'sweeps of each chain in the first stage', wholeNumber(10))
    .option('--adaptation <n>', 'sweeps of each chain in the second stage', wholeNumber(10))
    .option('--particles <n>', 'particles a subject (default: 24)', wholeNumber(2))
    .option('--max-time <seconds>', 'stop by about then with the draws there are', positiveNumber)
    .option('--no-effects', "leave the subjects' effects out of the file");
  addDeviceOptions(command);
  command.action(async (model: string, flags: SampleOptions & { out: string; json?: boolean }) => {
    const result = await withProgress((observer) => sample(model, { ...flags, ...observer }));
    print(flags, { ...result, draws: undefined }, () => describe(result, flags.out));
    warn(...result.warnings);
  });
}
