/** Options that mean the same in every command. Their names are those of the library's options. */

import { type Command, InvalidArgumentError, Option } from 'commander';
import { deviceNames } from '../../kernels/open.js';

export function wholeNumber(least: number): (text: string) => number {
  return (text) => {
    const value = /^\s*$/.test(text) ? NaN : Number(text);
    if (Number.isSafeInteger(value) && value >= least) return value;
    throw new InvalidArgumentError(`It must be a whole number from ${least}.`);
  };
}

export function positiveNumber(text: string): number {
  const value = Number(text);
  if (value > 0 && value < Infinity) return value;
  throw new InvalidArgumentError('It must be a number above 0.');
}

export const repeatable = (text: string, earlier: string[] = []): string[] => [...earlier, text];

export interface ModelFlags {
  data?: string;
  /** Each is KEY=VALUE. */
  set?: string[];
}

/** The MODEL argument, `--data` and `--set`. */
export function addModelOptions(
  command: Command,
  argument: string = '<model>',
  description: string = 'a model file',
): Command {
  return command
    .argument(argument, description)
    .option('--data <file>', "replaces the model file's data: a file, or a quoted pattern")
    .option('--set <key=value>', 'replaces one key of the model file; repeatable', repeatable);
}

export function addJsonOption(command: Command): Command {
  return command.option('--json', 'print one JSON value and nothing else');
}

export function addSeedOption(command: Command): Command {
  return command.option('--seed <n>', 'any integer from 0', wholeNumber(0), 1);
}

export function addThreadsOption(command: Command): Command {
  return command.option(
    '--threads <n>',
    'default: the cores that this process may use',
    wholeNumber(1),
  );
}

export function addCheckpointOption(command: Command): Command {
  return command.option('--checkpoint <dir>', 'save progress there, and resume from it');
}

export function addMaxTimeOption(command: Command): Command {
  return command.option('--max-time <seconds>', 'stop by then with what there is', positiveNumber);
}

/** For an analysis of stored results, which makes new runs where reweighting will not do. */
export function addRerunOptions(command: Command): Command {
  return command
    .option('--rerun', 'make new runs even where reweighting would do')
    .option('--max-time <seconds>', 'the limit for each new run', positiveNumber)
    .option('--data <file>', 'where the data are, if they have moved')
    .option('--out <file>', 'store the analysis as JSON');
}

export function addGpuOption(command: Command): Command {
  return command.option('--gpu <index>', 'which GPU, counting from 0', wholeNumber(0));
}

/** `--threads`, `--device`, `--gpu` and `--memory`, which make up ComputeOptions. */
export function addDeviceOptions(
  command: Command,
  device: Option = new Option('--device <name>', 'what evaluates the likelihood')
    .choices(['auto', ...deviceNames])
    .default('auto'),
): Command {
  return addGpuOption(addThreadsOption(command).addOption(device)).option(
    '--memory <megabytes>',
    'the most that batches may hold on the device',
    positiveNumber,
  );
}

/**
 * Scripts pass the same options to every step. A command whose answer cannot depend on one takes
 * it all the same, checks its value and leaves it out of the help.
 */
export function addIdleOptions(
  command: Command,
  ...names: ('threads' | 'seed' | 'device')[]
): Command {
  const options = {
    threads: new Option('--threads <n>').argParser(wholeNumber(1)),
    seed: new Option('--seed <n>').argParser(wholeNumber(0)),
    device: new Option('--device <name>').choices(['auto', ...deviceNames]),
  };
  for (const name of names) command.addOption(options[name].hideHelp());
  return command;
}

/** How precise an estimate should be, and how its proposals are made. */
export function addSamplingOptions(command: Command, targetSe: number = 0.05): Command {
  return addSeedOption(command)
    .option(
      '--target-se <x>',
      `sample to this standard error (default: ${targetSe})`,
      positiveNumber,
    )
    .addOption(
      new Option('--draws <m>', 'a fixed number of draws instead')
        .argParser(wholeNumber(2))
        .conflicts('targetSe'),
    )
    .addOption(
      new Option('--method <name>', 'paper is the published algorithm')
        .choices(['auto', 'paper'])
        .default('auto'),
    )
    .option('--no-compress', 'keep every trial exact in the draws that count')
    .option(
      '--particles <n>',
      "particles a subject, in place of the pilot's choice",
      wholeNumber(2),
    )
    .addOption(
      new Option('--proposal <kind>', "the paper's proposal for subjects' effects").choices([
        'conditional',
        'student',
      ]),
    )
    .option(
      '--sampler-draws <n>',
      "draws in the last stage of the paper's sampler",
      wholeNumber(1),
    );
}

export function addPosteriorOptions(command: Command): Command {
  return command
    .option('--posterior <file...>', "build the proposals from another sampler's draws")
    .option('--posterior-map <file>', "maps that sampler's names and scales to ours")
    .addOption(
      new Option('--chains <how>', 'what to do with several chains').choices(['pool', 'average']),
    );
}
