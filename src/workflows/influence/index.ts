import { listNames } from '../../data/names.js';
import { logBayesFactor } from '../../diagnostics/comparison.js';
import type { LogEstimate } from '../../diagnostics/evidence.js';
import { type Verdict, verdictOf } from '../../diagnostics/verdict.js';
import { InputError } from '../../errors.js';
import type { Keys } from '../../model-file/file.js';
import { loadModel, type LoadOptions } from '../../model-file/load.js';
import type { Model } from '../../model-file/model.js';
import { distinctNames, refuseOtherData } from '../compare.js';
import { estimate } from '../estimate/index.js';
import { type EstimateOptions, settingsOf } from '../estimate/options.js';
import { readResult } from '../result/file.js';
import { reloadModel } from '../result/reload.js';
import { FORMAT_VERSION, type Result } from '../result/result.js';
import type { ManyRunsOptions } from '../sweep/options.js';
import { seedFor } from '../sweep/store.js';
import { reweightSubjects } from './reweight.js';
import type { Influence, SubjectInfluence } from './summary.js';

export interface InfluenceOptions extends ManyRunsOptions, Pick<LoadOptions, 'data'> {
  /** True makes a new run even where reweighting would do. */
  rerun?: boolean;
  /** The seconds that each new run may take. */
  maxTime?: number;
}

/** A subject that moves a log Bayes factor by less is of no interest. */
export const INFLUENCE_ERROR = 0.15;

interface LeftOut extends LogEstimate {
  verdict: Verdict;
  source: SubjectInfluence['sources'][number];
}

/** The model of all subjects but one. Naming the rest takes the place of any rule on subjects. */
function loadWithout(model: Model, subject: string, { data }: LoadOptions): Promise<Model> {
  const { columns, keep } = model.resolved as Record<string, Keys>;
  const others = model.subjects.filter((other) => other !== subject);
  const rules = { ...keep, [columns.subject as string]: others };
  return loadModel({ ...model.resolved, keep: rules }, { data });
}

/** Under `pooling: none` the evidence is a sum of independent estimates, one for each subject. */
function subtractEach(result: Result): Map<string, LeftOut> {
  const without = (own: LogEstimate): LeftOut => ({
    logMarginalLikelihood: result.logMarginalLikelihood - own.logMarginalLikelihood,
    standardError: Math.sqrt(Math.max(0, result.standardError ** 2 - own.standardError ** 2)),
    verdict: result.verdict,
    source: 'subtracted',
  });
  return new Map(result.subjects!.map((own) => [own.subject, without(own)]));
}

async function leaveEachOut(
  result: Result,
  model: Model,
  options: InfluenceOptions,
): Promise<Map<string, LeftOut>> {
  if (result.subjects) return subtractEach(result);
  const { seed } = settingsOf(options);
  const runOf = (loaded: Model): EstimateOptions => ({
    ...options,
    data: undefined,
    out: undefined,
    seed: seedFor(seed, loaded),
  });
  const reweighted =
    options.rerun || result.verdict === 'unreliable'
      ? []
      : await reweightSubjects(result, model, { ...runOf(model), maxTime: undefined });
  const total = model.subjects.filter((_, j) => !reweighted[j]).length;
  const outcomes = new Map<string, LeftOut>();
  let done = 0;
  for (const [j, subject] of model.subjects.entries()) {
    const known = reweighted[j];
    if (known) {
      outcomes.set(subject, { ...known, verdict: result.verdict, source: 'reweighted' });
      continue;
    }
    options.onProgress?.({ stage: `New runs of ${result.name}`, done: done++, total });
    const rest = await loadWithout(model, subject, options);
    const run = { ...runOf(rest), neighbour: result, onProgress: undefined };
    const { logMarginalLikelihood, standardError, verdict } = await estimate(rest, run);
    outcomes.set(subject, { logMarginalLikelihood, standardError, verdict, source: 'new run' });
  }
  return outcomes;
}

function warningsOf(results: Result[], whole: number, subjects: SubjectInfluence[]): string[] {
  const those = (holds: (one: SubjectInfluence) => boolean): string =>
    listNames(subjects.filter(holds).map(({ subject }) => subject));
  const turns = (one: SubjectInfluence): boolean =>
    -Math.sign(whole) * one.logBayesFactor > 2 * one.standardError;
  const shaky = (one: SubjectInfluence): boolean => !one.reliable;
  return [
    ...(subjects.some(turns)
      ? [
          `The Bayes factor favours ${results[whole > 0 ? 1 : 0].name} instead when one subject is ` +
            `left out: ${those(turns)}. Look at their data, and report both values.`,
        ]
      : []),
    ...(subjects.some(shaky)
      ? [
          `The value without subject ${those(shaky)} rests on an estimate that is not reliable. ` +
            'Estimate the models with that subject left out by `keep`, and read their warnings.',
        ]
      : []),
    ...results.flatMap(({ name, warnings }) => warnings.map((warning) => `${name}: ${warning}`)),
  ];
}

/** The log Bayes factor of one result over another, or of their files, without each subject in turn. */
export async function influence(
  inputs: (Result | string)[],
  given: InfluenceOptions = {},
): Promise<Influence> {
  const { draws, targetSe = draws ? undefined : INFLUENCE_ERROR } = given;
  const options = { ...given, targetSe };
  settingsOf(options);
  if (!Array.isArray(inputs) || inputs.length !== 2) {
    throw new InputError('Give the two results whose Bayes factor is in question.');
  }
  const read = inputs.map((input) => (typeof input === 'string' ? readResult(input) : input));
  const names = distinctNames(read, inputs);
  const results = read.map((result, k) => ({ ...result, name: names[k] }));
  refuseOtherData(results);
  const { subjects: count, trials, fingerprint } = results[0].data;
  if (count < 2) {
    throw new InputError(`Leaving a subject out needs two or more, but ${names[0]} has ${count}.`);
  }
  const models: Model[] = [];
  for (const result of results) models.push(await reloadModel(result, options));
  const first = await leaveEachOut(results[0], models[0], options);
  const second = await leaveEachOut(results[1], models[1], options);
  const subjects = models[0].subjects.map((subject): SubjectInfluence => {
    const pair = [first.get(subject)!, second.get(subject)!];
    const { value, standardError } = logBayesFactor(pair[0], pair[1]);
    const reliable = verdictOf(pair) === 'reliable';
    const sources = pair.map(({ source }) => source);
    return { subject, logBayesFactor: value, standardError, reliable, sources };
  });
  const whole = logBayesFactor(results[0], results[1]);
  return {
    formatVersion: FORMAT_VERSION,
    kind: 'influence',
    models: names,
    logBayesFactor: whole.value,
    standardError: whole.standardError,
    subjects,
    verdict: verdictOf([...results, ...first.values(), ...second.values()]),
    warnings: warningsOf(results, whole.value, subjects),
    data: { subjects: count, trials, fingerprint },
  };
}
