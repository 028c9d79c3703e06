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

/** A name that the caller gives wins. Models that have none are told apart as well as can be. */
function nameOf({ name, variable }: Item, own: unknown, position: number, count: number): unknown {
  if (name) return name;
  if (own !== undefined && own !== 'model') return own;
  return variable ?? (count > 1 ? `model ${position + 1}` : 'model');
}

async function modelWords(
  items: Item[],
  { many, kept }: { many: boolean; kept: boolean },
  workspace: Workspace,
): Promise<string[]> {
  const listed = items.filter(({ name, value }) => many && isSubject(name, value));
  const common = items.filter((item) => !listed.includes(item));
  const models: Item[] = listed.length ? listed : [{ value: undefined }];
  const words: string[] = [];
  for (const [i, item] of models.entries()) {
    const own = listed.length ? [{ value: item.value }, ...common] : common;
    const keys = await modelKeys(own, workspace);
    const base = own.find(({ name, value }) => !name && isModel(value));
    const name = nameOf({ variable: base?.variable, ...item }, keys.name, i, models.length);
    const label = typeof base?.value === 'string' ? base.value : String(name);
    words.push(workspace.saveJson({ ...keys, name }, label, kept));
  }
  return words;
}

/** One of several models or results, perhaps under a name of the caller's choice. */
const isSubject = (name: string | undefined, value: unknown): boolean =>
  isModel(value) && !(name && typeof value === 'string');

function otherWords(command: Command, items: Item[], workspace: Workspace): string[] {
  return items.map((item, i) => {
    const { name, value } = item;
    if (name && !isSubject(name, value)) {
      const advice = suggest(name, optionNames(command), 'options');
      throw new InputError(`${command.name()} has no option ${quote(name)}. ${advice}`);
    }
    if (!is('earlier', value)) return wordOf(value, name ?? item.variable ?? 'data', workspace);
    const earlier: Keys = workspace.restore(value);
    if (earlier.kind !== 'estimate') return workspace.saveJson(earlier, `argument ${i + 1}`);
    const renamed = String(nameOf(item, earlier.name, i, items.length));
    return workspace.saveJson({ ...earlier, name: renamed }, renamed);
  });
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
