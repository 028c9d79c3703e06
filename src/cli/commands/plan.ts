import { type Command, Option } from 'commander';
import { deviceNames } from '../../../kernels/open.js';
import { plan, type PlanOptions, type PlanSummary } from '../../workflows/shards/plan.js';
import { shellWord } from '../../workflows/slurm.js';
import { interruption } from '../exit.js';
import {
  addCheckpointOption,
  addDeviceOptions,
  addJsonOption,
  addMaxTimeOption,
  addModelOptions,
  addPosteriorOptions,
  addSamplingOptions,
  wholeNumber,
} from '../options.js';
import { grouped, print, warn } from '../output.js';
import { withProgress } from '../progress.js';
import { addSlurmOptions, type SlurmFlags, slurmOptionsOf } from '../slurm-options.js';

type Flags = Omit<PlanOptions, 'slurm'> & SlurmFlags & { json?: boolean };

function describe(summary: PlanSummary): string {
  const { name, draws, blocks, shards, expectedStandardError, submit } = summary;
  const folder = shellWord(summary.folder);
  return [
    `${name}: ${grouped(draws)} draws in ${grouped(blocks)} blocks over ${shards} shards, for a ` +
      `standard error of about ${expectedStandardError.toPrecision(2)}.`,
    submit
      ? `Submit the jobs with: sh ${shellWord(submit)}`
      : `Run \`is2 work ${folder} --shard I\` for I from 0 to ${shards - 1}, then \`is2 merge ${folder}\`.`,
  ].join('\n');
}

export function define(command: Command): void {
  addJsonOption(addModelOptions(command))
    .description('freeze the proposals, and divide an estimate into shards')
    .requiredOption('--out <dir>', 'the folder for the plan and its shards')
    .requiredOption('--shards <k>', 'how many shards', wholeNumber(1));
  addMaxTimeOption(addSamplingOptions(command));
  addDeviceOptions(addPosteriorOptions(addCheckpointOption(command)));
  addSlurmOptions(command).addOption(
    new Option('--shard-device <name>', "Slurm: the tasks' device (default: --device)").choices([
      'auto',
      ...deviceNames,
    ]),
  );
  command.action(async (model: string, flags: Flags) => {
    const options = { ...flags, slurm: slurmOptionsOf(flags), signal: interruption(flags) };
    const summary = await withProgress((observer) => plan(model, { ...options, ...observer }));
    print(flags, summary, () => describe(summary));
    warn(...summary.warnings);
  });
}
