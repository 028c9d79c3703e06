/** Any trial family, with a model file and its data, as a hierarchical model. */
import { listNames } from '../../data/names.js';
import { numbers, optionalNumbers } from '../../data/numbers.js';
import { rowsByCode } from '../../data/order.js';
import { InputError } from '../../errors.js';
import type { TrialFamily } from '../families/family.js';
import type { Keys } from '../../model-file/file.js';
import { usedContrasts } from '../../model-file/formula/coding.js';
import { readGroup } from '../../populations/normal/group.js';
import { hierarchyModel } from '../../populations/normal/model.js';
import type { HierarchyProblem } from '../../populations/normal/problem.js';
import type { Model } from '../../model-file/model.js';
import { modelDigest, type ModelSource } from '../../model-file/source.js';
import { boundaryWarnings } from './boundaries.js';
import { buildDesign, usesBuiltIn } from './design.js';
import { describeCells, digestedKeys, resolveKeys } from './describe.js';
import { trialFingerprint } from './fingerprint.js';
import type { Generator } from './generator.js';
import { hasState, rateName, readKeys, type ResponseTimeKeys } from './keys.js';
import { readLearning } from './learning.js';
import { buildLikelihood } from './likelihood.js';
import { inSeconds, timesOf } from './observations.js';
import { readParameters } from './parameters.js';
import { predictTrials, readSplit } from './predict.js';
import { simulateTrials } from './rewrite.js';
import { readRows, type Rows } from './rows.js';
import { readSequences } from './sequence.js';
import { findStarts } from './starts.js';
import { checkTiming, readTiming } from './timing.js';
import { readExperiment } from './variables.js';
import {
  betweenSubjectWarnings,
  fastTrialWarnings,
  leakWarnings,
  manyLevelWarnings,
  scaleWarnings,
  strayResponseWarnings,
  unitWarnings,
} from './warnings.js';

const OBSERVED_RESPONSE =
  'A parameter depends on observedResponse, so the density need not integrate to 1. Its evidence ' +
  'is not comparable with that of a proper model.';

function readColumns(
  { table, roles }: Rows,
  family: TrialFamily,
  { rtUnit }: ResponseTimeKeys,
): Generator['columns'] {
  const entries = (family.columns ?? []).map((role) => {
    const read = family.optional?.includes(role) ? optionalNumbers : numbers;
    const values = read(table, roles[role], `columns.${role}`);
    return [
      role,
      family.delays?.includes(role) ? values.map((time) => inSeconds(time, rtUnit)) : values,
    ];
  });
  return Object.fromEntries(entries);
}

export async function responseTimeModel(
  source: ModelSource,
  family: TrialFamily,
): Promise<Model<HierarchyProblem>> {
  const { label } = source;
  const { keys, conventions, described } = readKeys(source.keys, family, label);
  checkTiming(keys, family, label);
  // The schema puts keys in its own order, and effects are to follow the model file's.
  const written = Object.keys(source.keys.parameters as Keys);
  const specs = readParameters(
    described,
    keys,
    written.filter((name) => keys.parameters[name] !== undefined),
    label,
    rateName(family),
  );
  const rows = await readRows(source, keys, family);
  const { table, roles, outcomes, dropped } = rows;
  const experiment = readExperiment(table, outcomes, roles, keys, family, label);
  const { subject, response, scored } = experiment;

  const design = buildDesign(specs, experiment, keys.contrasts ?? {}, label);
  const group = readGroup(keys, design.effects, subject, experiment.lookup, label);
  const formulas = [...design.formulas, ...group.formulas];
  const contrasts = usedContrasts(keys.contrasts ?? {}, formulas, label);
  const order = keys.learning ?? (hasState(family) ? (keys.sequence ?? {}) : undefined);
  const sequences =
    order &&
    readSequences(table, experiment, order, keys.learning ? 'learning' : 'sequence', label);
  const generator: Generator = {
    family,
    conventions,
    floor: keys.floor ?? 0,
    range: keys.contaminant?.range,
    responses: response.levels.length,
    experiment,
    design,
    columns: readColumns(rows, family, keys),
    ...readTiming(table, keys, experiment, label),
    sequences,
    learning: keys.learning && readLearning(table, experiment, sequences!, keys.learning, label),
  };
  const split = readSplit(table, experiment, keys.split ?? [], roles.subject, label);
  const likelihood = { ...buildLikelihood(generator), own: Boolean(source.definition) };
  const { density, trials } = likelihood;
  const times = rowsByCode(subject.codes, subject.levels.length).map((own) =>
    timesOf(experiment, own),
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
    ...(keys.responses || family.kind !== 'boundaries' ? [] : boundaryWarnings(experiment)),
    ...manyLevelWarnings([...new Set(formulas.flatMap(({ variables }) => variables))]),
    ...unitWarnings(experiment, times),
    ...scaleWarnings(generator),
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
    ...rows.resolved,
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
    digest: modelDigest(source, digestedKeys(resolved, source.family), [
      subject.levels,
      prior.effects,
      prior.covariates,
      density,
      ...Object.values(trials),
    ]),
    warnings,
    data: {
      subjects: subject.levels.length,
      trials: scored.reduce((count, flag) => count + flag, 0),
      dropped,
      fingerprint: trialFingerprint(generator),
    },
    details: () => ({
      responses: response.levels,
      conventions: { ...conventions, floor: generator.floor },
      cells: describeCells(generator),
    }),
    simulate(settings) {
      if (refusal) throw new InputError(`${label} cannot be simulated. ${refusal}`);
      const file = {
        table,
        roles,
        perSecond: keys.rtUnit === 'ms' ? 1000 : 1,
        feedback: keys.learning?.feedback,
      };
      return simulateTrials(generator, problem, file, settings);
    },
    predict: (draws, random) => (refusal ? [] : predictTrials(generator, split, draws, random)),
  };
}
