/** A call's arguments as a command line. The command's own definition says what each name is. */
import type { Command, Option } from 'commander';
import { quote, suggest } from '../../data/names.js';
import { InputError } from '../../errors.js';
import { isKeys, type Keys } from '../../model-file/file.js';
import { camelCase, isModel, modelKeys } from './model.js';
import { is, type Item } from './protocol.js';
import { snakeCase } from './tables.js';
import type { Workspace } from './workspace.js';

export const optionNames = (command: Command): string[] =>
  command.options.map((option) => snakeCase(option.attributeName()));

/** Where a command expects a file, the caller may give what the file would hold. */
function wordOf(value: unknown, label: string, workspace: Workspace): string {
  if (is('frame', value)) return workspace.saveFrame(value, label);
  if (is('earlier', value)) return workspace.saveJson(workspace.restore(value), label);
  if (is('model', value)) throw new InputError(`${label} is a model. Estimate it first.`);
  return isKeys(value) ? workspace.saveJson(value, label) : String(value);
}

function optionWords(option: Option, { name, value }: Item, workspace: Workspace): string[] {
  if (!option.required && !option.optional) {
    if (typeof value === 'boolean') return value === option.negate ? [] : [option.long!];
    throw new InputError(`${name} must be true or false.`);
  }
  const words = [value].flat().map((one) => wordOf(one, name!, workspace));
  if (option.flags.includes('<list>')) return [`${option.long}=${words.join(',')}`];
  if (words.length !== 1 && !option.variadic && !option.description.includes('repeatable')) {
    throw new InputError(`${name} takes one value, but has ${words.length}.`);
  }
  return words.map((word) => `${option.long}=${word}`);
}

/** One of several models or results, perhaps under a name of the caller's choice. */
const isListed = ({ name, value }: Item): boolean =>
  isModel(value) && !(name && typeof value === 'string');

/** The caller's name for a model comes first, then its own if no other has it, then its variable. */
function namesOf(items: Item[], all: (Keys | undefined)[]): string[] {
  const own = all.map((keys) => String(keys?.name ?? 'model'));
  return items.map(({ name, variable }, i) => {
    const tells = own[i] !== 'model' && own.indexOf(own[i]) === own.lastIndexOf(own[i]);
    return (
      name ?? (tells ? own[i] : (variable ?? (own.length > 1 ? `${own[i]} ${i + 1}` : own[i])))
    );
  });
}

async function modelWords(
  items: Item[],
  { many, kept }: { many: boolean; kept: boolean },
  workspace: Workspace,
): Promise<string[]> {
  const listed = many ? items.filter(isListed) : [];
  const common = items.filter((item) => !listed.includes(item));
  const calls = listed.length ? listed.map(({ value }) => [{ value }, ...common]) : [common];
  const all = await Promise.all(calls.map((own) => modelKeys(own, workspace)));
  const names = namesOf(listed.length ? listed : [{ value: null }], all);
  workspace.written = all[0];
  return all.map((keys, i) => {
    const file = calls[i].find((item) => isListed(item) && typeof item.value === 'string');
    return workspace.saveJson({ ...keys, name: names[i] }, String(file?.value ?? names[i]), kept);
  });
}

function otherWords(command: Command, items: Item[], workspace: Workspace): string[] {
  const stray = items.find((item) => item.name && !isListed(item))?.name;
  if (stray) {
    const advice = suggest(stray, optionNames(command), 'options');
    throw new InputError(`${command.name()} has no option ${quote(stray)}. ${advice}`);
  }
  const all = items.map(({ value }) =>
    is('earlier', value) ? workspace.restore(value) : undefined,
  );
  const names = namesOf(items, all);
  return items.map(({ value, name, variable }, i) =>
    all[i]?.kind === 'estimate'
      ? workspace.saveJson({ ...all[i], name: names[i] }, names[i])
      : wordOf(value, name ?? variable ?? 'data', workspace),
  );
}

/** A name is an option if the command has such an option, and otherwise a key of its models. */
export async function commandLine(
  command: Command,
  items: Item[],
  workspace: Workspace,
): Promise<string[]> {
  const [first] = command.registeredArguments;
  const takesModels = /^(model|space)/.test(first?.name() ?? '');
  const flags: string[] = [];
  const rest: Item[] = [];
  for (const item of items) {
    const name = camelCase(item.name ?? '');
    const option = command.options.find((other) => other.attributeName() === name);
    if (!option || (takesModels && ['data', 'set'].includes(name))) rest.push(item);
    else if (item.value !== null) flags.push(...optionWords(option, item, workspace));
  }
  // Slurm's jobs read the model after this call has ended.
  const kept = flags.includes('--slurm');
  const words = takesModels
    ? await modelWords(rest, { many: first.variadic, kept }, workspace)
    : otherWords(command, rest, workspace);
  return [command.name(), ...flags, '--', ...words];
}
