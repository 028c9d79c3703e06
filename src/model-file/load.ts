import { locateData } from '../data/load.js';
import { nearest, quote, suggest } from '../data/names.js';
import type { Row } from '../data/table.js';
import { oneSubjectWarnings } from '../diagnostics/priors.js';
import { InputError } from '../errors.js';
import type { TrialFamily } from '../likelihoods/families/family.js';
import { checkInput } from '../node/overwrite.js';
import { dirname, parse, resolve } from '../node/paths.js';
import { dataWarnings } from './data-warnings.js';
import { applyChanges, type Changes, isKeys, type Keys, readModelFile } from './file.js';
import type { LoadedModel, Model } from './model.js';
import { loadModule } from '../node/module.js';
import { describeReading } from './reading.js';
import { savedForm } from './saved-form.js';
import { filesOf, type ModelData, type ModelSource } from './source.js';

type Builder = (source: ModelSource) => Promise<Model>;

const responseTimes =
  (load: (source: ModelSource) => Promise<TrialFamily>): Builder =>
  async (source) =>
    (await import('../likelihoods/trials/model.js')).responseTimeModel(source, await load(source));

/** By the model file's `family`. Each imports its code only when it is asked for. */
const FAMILIES: Record<string, Builder> = {
  lba: responseTimes(async () => (await import('../likelihoods/families/lba/index.js')).lba),
  ddm: responseTimes(async () => (await import('../likelihoods/families/ddm/index.js')).ddm),
  rdm: responseTimes(async () => (await import('../likelihoods/families/rdm/index.js')).rdm),
  lnr: responseTimes(async () => (await import('../likelihoods/families/lnr/index.js')).lnr),
  'stop-signal': responseTimes(
    async () => (await import('../likelihoods/families/stop-signal/index.js')).stopSignal,
  ),
  softmax: responseTimes(
    async () => (await import('../likelihoods/families/softmax/index.js')).softmax,
  ),
  'mixed-logit': async (source) =>
    (await import('../likelihoods/choice/model.js')).choiceModel(source),
  gmnl: async (source) => (await import('../likelihoods/choice/model.js')).choiceModel(source),
};

/** A user's own model, by the function that its definition has. */
const OWN_MODELS: Record<string, Builder> = {
  logPrior: async (source) =>
    (await import('../likelihoods/own-estimator/model.js')).estimatorModel(source),

  logDensity: responseTimes(async (source) =>
    (await import('../likelihoods/own/family.js')).ownFamily(source),
  ),
  logLikelihood: async (source) =>
    (await import('../likelihoods/own/model.js')).subjectFunctionModel(source),
};

/** The file that each model was read from, which must not be written over when it is used later. */
const modelFiles = new WeakMap<Model, string>();

export const isModulePath = (name: string): boolean => /\.[cm]?[jt]s$/.test(name);

export interface LoadOptions {
  /** Replaces the model's `data`: paths or patterns from the working directory, or one object a row. */
  data?: string | readonly string[] | readonly Row[];
  /** Replaces keys of the model: `['drift=truncated']`, or `{ 'parameters.b': '~ 1' }`. */
  set?: Changes;
  /** Where the relative paths of a model object start. The default is the working directory. */
  directory?: string;
}

function ownModel(source: ModelSource, definition: Keys): Promise<Model> {
  const kinds = Object.keys(OWN_MODELS);
  const kind = kinds.find((name) => typeof definition[name] === 'function');
  if (kind) return OWN_MODELS[kind]({ ...source, definition });
  throw new InputError(
    `${source.family ?? `${source.label}: family`} must have one of the functions ` +
      `${kinds.join(', ')}. See docs/own-models.md.`,
  );
}

/**
 * Reads a model file, or an object with the same keys, together with its data. `family` is a
 * built-in family, the path of a module that defines a model, or such a definition itself.
 */
export async function loadModel(model: string | Keys, options: LoadOptions = {}): Promise<Model> {
  const path = typeof model === 'string' ? model : undefined;
  const written = path === undefined ? model : await readModelFile(path);
  if (!isKeys(written)) throw new InputError('Give the path of a model file, or a model object.');
  const keys = { ...(await applyChanges(written, options.set ?? [])) };
  const { data } = options;
  if (data !== undefined) keys.data = await locateData(data, resolve('.'));

  const label = path ?? 'model';
  const directory = resolve(path ? dirname(path) : (options.directory ?? '.'));
  const name = String(keys.name ?? (path ? parse(path).name : 'model'));
  let read: ModelData | undefined;
  const built = await build({ keys, name, label, directory, onData: (found) => (read = found) });
  built.warnings.push(...oneSubjectWarnings(built.subjects, built.parameters));
  if (path) modelFiles.set(built, resolve(path));
  return read ? withData(built, read) : built;
}

/** What every family's model gains from the way its data were read. */
function withData(model: Model, data: ModelData): Model {
  // What the model has read is taken now, since a simulation goes on to read every column.
  const used = new Map(data.table.log?.used);
  model.warnings.unshift(...dataWarnings(data, used));
  model.reading = () => describeReading(data, used, model.data.dropped);
  const simulate = model.simulate.bind(model);
  model.simulate = (settings) => {
    const simulation = simulate(settings);
    return { ...simulation, data: savedForm(simulation.data, data) };
  };
  return model;
}

async function build(source: ModelSource): Promise<Model> {
  const { keys, label, directory } = source;
  const { family } = keys;
  if (isKeys(family)) return ownModel(source, family);
  const names = Object.keys(FAMILIES);
  if (typeof family !== 'string') {
    const typed = Object.keys(keys).find(
      (key) => !['family', 'name'].includes(key) && nearest(key, ['family']),
    );
    const advice = typed
      ? `Did you mean it by ${quote(typed)}?`
      : `It is one of ${names.join(', ')}.`;
    throw new InputError(`${label}: family is missing. ${advice}`);
  }
  if (isModulePath(family)) {
    const module = resolve(directory, family);
    return ownModel({ ...source, family: module }, await loadModule(module));
  }
  const known = names.find((other) => other === family.toLowerCase());
  if (known) return FAMILIES[known]({ ...source, family: known });
  throw new InputError(
    `${label}: there is no family ${quote(family)}. ${suggest(family, names, 'families')} ` +
      'A model of your own is named by the path of its .js or .ts module.',
  );
}

/** Reads a model file, or an object with the same keys, together with its data, for many calls. */
export const loadOpaqueModel: (
  model: string | Keys,
  options?: LoadOptions,
) => Promise<LoadedModel> = loadModel;

/** A model file's path, an object with its keys, or a model that `loadModel` has read. */
export type ModelInput = string | Keys | LoadedModel;

const isLoaded = (input: ModelInput): input is Model =>
  isKeys(input) && 'problem' in input && 'digest' in input;

export async function toModel(input: ModelInput, options: LoadOptions = {}): Promise<Model> {
  if (!isLoaded(input)) return loadModel(input as string | Keys, options);
  [modelFiles.get(input) ?? [], filesOf(input.resolved)].flat().forEach(checkInput);
  if (options.data === undefined && !Object.keys(options.set ?? []).length) return input;
  throw new InputError('This model is loaded already. Give data and set to loadModel.');
}
