/** `is2 call FOLDER` runs any command for the R and Python packages. See protocol.ts. */
import { join, resolve } from 'node:path';
import { type Command, CommanderError } from 'commander';
import { DeviceUnavailableError } from '../../../kernels/device.js';
import { nearest, quote, suggest } from '../../data/names.js';
import { InputError } from '../../errors.js';
import { readBytes, withOutputs, writeAtomically } from '../../node/files.js';
import { Interrupted } from '../exit.js';
import { divertOutput } from '../output.js';
import { chooseProgress } from '../progress.js';
import { commandLine, optionNames } from './command-line.js';
import { camelCase } from './model.js';
import { type Item, PROTOCOL, type Reply, type Request } from './protocol.js';
import { type Printed, replyTo } from './reply.js';
import { snakeCase } from './tables.js';
import { Workspace } from './workspace.js';

/** Commands whose `--out` holds what the reply needs, with what messages call it. */
const ALWAYS_STORED: Record<string, [label: string, extension: string]> = {
  estimate: ['the result', 'json'],
  merge: ['the result', 'json'],
  show: ['the result', 'json'],
  sample: ['draws', 'csv'],
  simulate: ['data', 'csv'],
  report: ['html', 'html'],
};

/** Commands whose stored work names its data file, which must then outlast the call. */
const NAME_THEIR_DATA = ['estimate', 'show', 'sweep', 'plan', 'recover', 'init'];

function valueOf(items: Item[], option: string): string | undefined {
  const given = items.find(({ name }) => name && camelCase(name) === option)?.value;
  return given === undefined || given === null ? undefined : String(given);
}

async function run(
  program: Command,
  { command: name, items }: Request,
  workspace: Workspace,
): Promise<Reply> {
  const command = program.commands.find((other) => other.name() === name);
  if (!command) {
    const names = program.commands.map((other) => other.name());
    throw new InputError(`There is no command ${quote(name)}. ${suggest(name, names, 'commands')}`);
  }
  const added: Item[] = [];
  if (name in ALWAYS_STORED && !valueOf(items, 'out')) {
    added.push({ name: 'out', value: workspace.temporary(...ALWAYS_STORED[name]) });
  }
  if (valueOf(items, 'resample') && !valueOf(items, 'drawsOut')) {
    added.push({ name: 'draws_out', value: workspace.temporary('draws', 'csv') });
  }
  // A model file is read here, before the command can see that it is an input.
  const writesFile = command.options.some(({ flags }) => flags === '--out <file>');
  const words = await withOutputs({ out: writesFile ? valueOf(items, 'out') : undefined }, () =>
    commandLine(command, [...items, ...added], workspace),
  );
  const printed: Printed = { value: {}, text: '', warnings: [] };
  divertOutput({
    print: (value, text) => Object.assign(printed, { value, text }),
    warn: (warning) => printed.warnings.push(warning),
  });
  command.configureOutput({ writeErr() {} });
  await program.parseAsync(words, { from: 'user' }).catch((error) => {
    // A misspelt option has been taken for a key of the model.
    const key = /the model has no key "(\w+)"/.exec(error?.message)?.[1];
    const meant = key && nearest(snakeCase(key), optionNames(command));
    const isOption =
      meant && meant.startsWith(key.slice(0, 2)) && !/Did you mean/.test(error.message);
    throw isOption
      ? new InputError(`${name} has no option ${snakeCase(key)}. Did you mean ${meant}?`)
      : error;
  });
  return replyTo(name, printed, command.opts(), workspace);
}

function failure(error: unknown, workspace: Workspace): Reply {
  const { message, stack } = error instanceof Error ? error : new Error(String(error));
  if (error instanceof Interrupted) return { error: 'interrupt', message };
  if (error instanceof DeviceUnavailableError) return { error: 'device', message };
  if (error instanceof InputError || error instanceof CommanderError) {
    return { error: 'input', message: workspace.reword(message.replace(/^error: /, '')) };
  }
  return { error: 'internal', message: stack ?? message };
}

/** `programFor` defines the command of that name, or all of them if there is none. */
export async function call(folder: string, programFor: (name: string) => Command): Promise<void> {
  const request: Request = JSON.parse(readBytes(join(folder, 'request.json')).toString());
  if (request.protocol !== PROTOCOL) {
    throw new InputError('This is2 and the package that calls it are of different versions.');
  }
  const { command, items } = request;
  const output = NAME_THEIR_DATA.includes(command)
    ? (valueOf(items, 'out') ?? valueOf(items, 'checkpoint'))
    : undefined;
  const workspace = new Workspace(resolve(folder), request.firstRow, output);
  chooseProgress(request.progress);
  const reply = await run(programFor(command), request, workspace).catch((error) =>
    failure(error, workspace),
  );
  writeAtomically(join(folder, 'reply.json'), JSON.stringify(reply));
}
