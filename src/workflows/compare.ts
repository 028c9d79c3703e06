import { InputError } from '../errors.js';
import { logBayesFactor, modelProbabilities } from '../diagnostics/comparison.js';
import { type Frequency, modelFrequencies } from '../diagnostics/frequencies.js';
import { type Verdict, verdictOf } from '../diagnostics/verdict.js';
import { readEvidence } from './result/file.js';
import { type Evidence, FORMAT_VERSION } from './result/result.js';

export interface RankedModel {
  name: string;
  logMarginalLikelihood: number;
  standardError: number;
  verdict: Verdict;
  /** Of this model over the best, so at most 0. */
  logBayesFactor: number;
  logBayesFactorStandardError: number;
  /** Under equal prior odds. */
  probability: number;
  probabilityStandardError: number;
}

export interface Comparison {
  formatVersion: 1;
  kind: 'comparison';
  /** The best first. */
  models: RankedModel[];
  /** If every model was fitted to each subject alone. In the order of `models`. */
  frequencies?: (Frequency & { name: string })[];
  /** The worst of the models' verdicts. */
  verdict: Verdict;
  /** Each result's own, after its name, and those of the comparison. */
  warnings: string[];
  data: Evidence['data'];
}

/** Results that share a name are told apart by their files, or else by their positions. */
export function distinctNames(results: { name: string }[], inputs: unknown[]): string[] {
  const repeated = <T>(items: T[], i: number): boolean =>
    items.indexOf(items[i]) !== items.lastIndexOf(items[i]);
  const names = results.map(({ name }) => name);
  return names.map((name, i) => {
    if (!repeated(names, i)) return name;
    return `${name} (${typeof inputs[i] === 'string' && !repeated(inputs, i) ? inputs[i] : i + 1})`;
  });
}

/** True if two marginal likelihoods are of the same outcomes. */
export const areSameData = (a: Evidence['data'], b: Evidence['data']): boolean =>
  a.fingerprint === b.fingerprint ||
  !!a.equivalents?.includes(b.fingerprint) ||
  !!b.equivalents?.includes(a.fingerprint);

export function refuseOtherData(results: Pick<Evidence, 'name' | 'data'>[]): void {
  const kinds = results.filter(
    ({ data }, i) => i === results.findIndex((one) => one.data.fingerprint === data.fingerprint),
  );
  const [pair] = kinds.flatMap((a) =>
    kinds.flatMap((b) => (areSameData(a.data, b.data) ? [] : [[a, b]])),
  );
  if (!pair) return;
  const [first, second] = pair.map(
    ({ name, data }) =>
      `${name} has ${data.trials} trials of ${data.subjects} subjects, with fingerprint ` +
      data.fingerprint.slice(0, 12),
  );
  throw new InputError(
    `These results are on different data, so they have no Bayes factor: ${first}, but ${second}. ` +
      'Estimate every model on the same data, with the same `keep`, `window` and `deadline`.',
  );
}

function comparisonWarnings(models: RankedModel[]): string[] {
  const [best, next] = models;
  const warnings = models.flatMap((model, i) =>
    i > 0 &&
    model.standardError > 0 &&
    model.logMarginalLikelihood === models[i - 1].logMarginalLikelihood
      ? [
          `${models[i - 1].name} and ${model.name} look like one result given twice, which splits its probability.`,
        ]
      : [],
  );
  if (
    next &&
    next.logBayesFactor < 0 &&
    -next.logBayesFactor < 2 * next.logBayesFactorStandardError
  ) {
    warnings.push(
      `${best.name} leads ${next.name} by under two standard errors. Estimate both with a smaller ` +
        '--target-se if their order matters.',
    );
  }
  return warnings;
}

function frequenciesOf(results: Evidence[]): Pick<Comparison, 'frequencies'> {
  if (results.length < 2 || !results.every(({ subjects }) => subjects)) return {};
  const evidences = results.map(
    ({ subjects }) => new Map(subjects!.map((one) => [one.subject, one.logMarginalLikelihood])),
  );
  const rows = [...evidences[0].keys()].map((subject) => evidences.map((own) => own.get(subject)));
  if (rows.flat().includes(undefined) || evidences.some(({ size }) => size !== rows.length)) {
    throw new InputError('These results list different subjects. Estimate them on the same data.');
  }
  const found = modelFrequencies(rows as number[][]);
  return { frequencies: results.map(({ name }, k) => ({ name, ...found[k] })) };
}

/** Log Bayes factors and posterior probabilities of results, or of the files that hold them. */
export function compare(inputs: (Evidence | string)[]): Comparison {
  if (inputs.length === 0) throw new InputError('Give the results to compare.');
  const given = inputs.map((input) => (typeof input === 'string' ? readEvidence(input) : input));
  const names = distinctNames(given, inputs);
  const results = given.map((result, i) => ({ ...result, name: names[i] }));
  refuseOtherData(results);
  results.sort((a, b) => b.logMarginalLikelihood - a.logMarginalLikelihood);
  const probabilities = modelProbabilities(results);
  const models = results.map((result, i): RankedModel => {
    const { name, logMarginalLikelihood, standardError, verdict } = result;
    const factor = logBayesFactor(result, results[0]);
    return {
      name,
      logMarginalLikelihood,
      standardError,
      verdict,
      logBayesFactor: factor.value,
      logBayesFactorStandardError: i === 0 ? 0 : factor.standardError,
      probability: probabilities[i].value,
      probabilityStandardError: probabilities[i].standardError,
    };
  });
  const { subjects, trials, fingerprint } = results[0].data;
  return {
    formatVersion: FORMAT_VERSION,
    kind: 'comparison',
    models,
    ...frequenciesOf(results),
    verdict: verdictOf(models),
    warnings: [
      ...results.flatMap(({ name, warnings }) => warnings.map((warning) => `${name}: ${warning}`)),
      ...comparisonWarnings(models),
    ],
    data: { subjects, trials, fingerprint },
  };
}
