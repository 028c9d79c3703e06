/** Any trial family, with a model file and its data, as a hierarchical model. */
import { listNames } from '../../data/names.js';
import { numbers } from '../../data/numbers.js';
import { rowsByCode, sortedValues } from '../../data/order.js';
import { findColumn, type Table } from '../../data/table.js';
import { InputError } from '../../errors.js';
import type { Conventions, TrialFamily } from '../families/family.js';
import type { Keys } from '../../model-file/file.js';
import { usedContrasts } from '../../model-file/formula/coding.js';
import { readGroup } from '../../populations/normal/group.js';
import { hierarchyModel } from '../../populations/normal/model.js';
import type { HierarchyProblem, TracedLikelihood } from '../../populations/normal/problem.js';
import { parseKeys } from '../../model-file/keys.js';
import type { Model } from '../../model-file/model.js';
import { modelDigest, type ModelSource, readData } from '../../model-file/source.js';
import { traceDensity } from './density.js';
import { buildDesign, usesBuiltIn } from './design.js';
import { describeCells, resolveKeys } from './describe.js';
import { type ResponseTimeKeys, responseTimeKeys } from './keys.js';
import { checkKeepUnit, outcomeFingerprint, readOutcomes, type Roles } from './observations.js';
import { readParameters } from './parameters.js';
import { predictTrials } from './predict.js';
import { type Generator, simulateTrials } from './simulate.js';
import { buildSlots } from './slots.js';
import { findStarts } from './starts.js';
import { collectTrials } from './trials.js';
import { readExperiment } from './variables.js';
import {
  betweenSubjectWarnings,
  fastTrialWarnings,
  leakWarnings,
  manyLevelWarnings,
  strayResponseWarnings,
  unitWarnings,
} from './warnings.js';

const OBSERVED_RESPONSE =
  'A parameter depends on observedResponse, so the density need not integrate to 1. Its evidence ' +
  'is not comparable with that of a proper model.';

/** A role that the model file leaves out is the column of that name. */
function rolesOf(keys: ResponseTimeKeys, family: TrialFamily, table: Table): Roles {
  const roles = ['subject', 'rt', 'response', ...(family.columns ?? [])];
  if (!keys.columns?.stimulus && findColumn(table, 'stimulus') !== undefined)
    roles.push('stimulus');
  return { ...Object.fromEntries(roles.map((role) => [role, role])), ...keys.columns } as Roles;
}

function conventionsOf(keys: Keys, { conventions = {} }: TrialFamily): Conventions {
  return Object.fromEntries(
    Object.entries(conventions).map(([key, [usual]]) => [key, (keys[key] as string) ?? usual]),
  );
}

function buildLikelihood(generator: Generator): TracedLikelihood {
  const { experiment, design, family, conventions } = generator;
  const slots = buildSlots(design, experiment.response);
  const { density, inputs, onsets } = traceDensity(slots, generator);
  const columns = [experiment.rt, ...generator.columns, ...slots.products];
  const trials = collectTrials(
    experiment.subject,
    design.outcomes,
    inputs,
    columns,
    design.effects.length,
  );
  if (columns.length > 1) return { kind: 'traced', density, trials };
  const link = design.parameters.find(({ onset }) => onset)?.link ?? 'log';
  const passable = Boolean(generator.floor || generator.range || family.passable?.(conventions));
  return { kind: 'traced', density, trials, times: { onsets, link, passable } };
}

export async function responseTimeModel(
  source: ModelSource,
  family: TrialFamily,
): Promise<Model<HierarchyProblem>> {
  const { label } = source;
  const keys = parseKeys(responseTimeKeys(family), source.keys, label);
  // The schema puts keys in its own order, and effects are to follow the model file's.
  const written = Object.keys(source.keys.parameters as Keys);
  const specs = readParameters(
    family,
    keys,
    written.filter((name) => keys.parameters[name] !== undefined),
    label,
  );
  checkKeepUnit(keys, keys.columns?.rt ?? 'rt', label);
  const { table, dropped, resolved: head } = await readData(source, keys.keep, keys.columns);
  const roles = rolesOf(keys, family, table);
  const outcomes = readOutcomes(table, roles, keys.rtUnit);
  const experiment = readExperiment(table, outcomes, roles, keys, family, label);
  const { subject, response, rt } = experiment;

  const design = buildDesign(specs, experiment, keys.contrasts ?? {}, label);
  const group = readGroup(keys, design.effects, subject, experiment.lookup, label);
  const formulas = [...design.formulas, ...group.formulas];
  const contrasts = usedContrasts(keys.contrasts ?? {}, formulas, label);
  const conventions = conventionsOf(keys, family);
  const generator: Generator = {
    family,
    conventions,
    floor: keys.floor ?? 0,
    range: keys.contaminant?.range,
    responses: response.levels.length,
    experiment,
    design,
    columns: (family.columns ?? []).map((role) => numbers(table, roles[role], `columns.${role}`)),
  };
  const likelihood = buildLikelihood(generator);
  const { density, trials } = likelihood;
  const times = rowsByCode(subject.codes, subject.levels.length).map((rows) =>
    sortedValues(rt, rows),
  );
  const { starts, stuck } = findStarts(family, design, times, density, trials);
  const { prior } = group;
  const problem: HierarchyProblem = {
    kind: 'hierarchy',
    subjects: subject.levels,
    prior,
    likelihood,
    starts,
  };

  const improper = [
    ...(usesBuiltIn(design.variables, 'observedResponse') ? [OBSERVED_RESPONSE] : []),
    ...[family.improper?.(conventions) ?? []].flat(),
  ];
  const onset = design.parameters.find((parameter) => parameter.onset && parameter.columns.length);
  const warnings = [
    ...improper,
    ...leakWarnings(experiment, design),
    ...betweenSubjectWarnings(experiment, design),
    ...(keys.responses ? [] : strayResponseWarnings(table, experiment)),
    ...manyLevelWarnings([...new Set(formulas.flatMap(({ variables }) => variables))]),
    ...unitWarnings(experiment, times),
    ...(onset && !keys.contaminant
      ? fastTrialWarnings(table, experiment, times, onset.spellings[0])
      : []),
  ];
  if (stuck.length) {
    warnings.push(
      `No values with a positive likelihood were found for subject ` +
        `${listNames(stuck.map((j) => subject.levels[j]))}. Check the constants and bounds: a ` +
        "non-decision time must be able to lie below a subject's fastest trial.",
    );
  }

  const resolved = {
    ...head,
    ...resolveKeys(keys, roles, generator),
    ...(Object.keys(contrasts).length && { contrasts }),
    ...group.resolved,
  };
  const refusal = family.simulate ? improper[0] : `${family.name} has no simulate function.`;
  return {
    ...hierarchyModel(problem),
    name: source.name,
    family: family.name,
    resolved,
    digest: modelDigest(source, resolved, [
      subject.levels,
      prior.effects,
      prior.covariates,
      density,
      ...Object.values(trials),
    ]),
    warnings,
    data: {
      subjects: subject.levels.length,
      trials: rt.length,
      dropped,
      fingerprint: outcomeFingerprint(outcomes),
    },
    details: () => ({
      responses: response.levels,
      conventions: { ...conventions, floor: generator.floor },
      cells: describeCells(generator),
    }),
    simulate(settings) {
      if (refusal) throw new InputError(`${label} cannot be simulated. ${refusal}`);
      const file = { table, roles, perSecond: keys.rtUnit === 'ms' ? 1000 : 1 };
      return simulateTrials(generator, problem, file, settings);
    },
    predict: (draws, random) => (refusal ? [] : predictTrials(generator, draws, random)),
  };
}
