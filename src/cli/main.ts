#!/usr/bin/env node
import './v8-flags.js';
import { type Command, CommanderError } from 'commander';
import { DeviceUnavailableError } from '../../kernels/device.js';
import { InputError } from '../errors.js';
import { packageVersion } from '../node/version.js';
import { ExitCode, Interrupted } from './exit.js';
import { GuardedCommand } from './guarded-command.js';

/** Each is a file in commands/ that exports `define(command)`. Help lists them in this order. */
const COMMANDS: string[] = [
  'estimate',
  'show',
  'compare',
  'report',
  'init',
  'check',
  'loglik',
  'simulate',
  'sample',
  'plan',
  'work',
  'merge',
  'sweep',
  'sensitivity',
  'predict',
  'recover',
  'influence',
  'schema',
  'devices',
  'bench',
  'setup',
  'bundle',
];

/** Start-up time counts, so a command loads no other. */
function programFor(first: string): Command {
  const program = new GuardedCommand('is2')
    .description('Marginal likelihoods of hierarchical models by importance sampling squared.')
    .version(packageVersion())
    .exitOverride()
    .showHelpAfterError('Add --help to see the usage.');
  for (const name of COMMANDS.includes(first) ? [first] : COMMANDS) {
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    require(`./commands/${name}.js`).define(program.command(name));
  }
  return program;
}

async function main(args: string[]): Promise<void> {
  if (args[0] === 'call' && args.length === 2) {
    return (await import('./call/index.js')).call(args[1], programFor);
  }
  // What a user's model logs must not end up in JSON output.
  if (args.includes('--json')) console.log = console.info = console.debug = console.error;
  await programFor(args[0]).parseAsync(args, { from: 'user' });
}

function exitCodeOf(error: unknown): number {
  // Commander has printed its own message.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : ExitCode.badInput;
  if (error instanceof Interrupted) {
    console.error(error.message);
    return error.exitCode;
  }
  if (error instanceof InputError || error instanceof DeviceUnavailableError) {
    console.error(`error: ${error.message}`);
    return error instanceof InputError ? ExitCode.badInput : ExitCode.noDevice;
  }
  console.error(`internal error: ${error instanceof Error ? error.stack : String(error)}`);
  return ExitCode.fault;
}

// A reader such as `head` may close the pipe early.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code === 'EPIPE' || stream === process.stderr) return;
    console.error(`error: Cannot write the output: ${error.message}.`);
    process.exitCode = ExitCode.badInput;
  });
}

main(process.argv.slice(2)).catch((error) => {
  process.exitCode = exitCodeOf(error);
});
