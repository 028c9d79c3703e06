import { listNames } from '../../data/names.js';
import {
  type Calibration,
  calibrationOf,
  confusionOf,
  coverageOf,
} from '../../diagnostics/recovery.js';
import { type Concern, verdictOf } from '../../diagnostics/verdict.js';
import { InputError } from '../../errors.js';
import type { Keys } from '../../model-file/file.js';
import { withOutputs, writeJson } from '../../node/files.js';
import { resolve } from '../../node/paths.js';
import { normalise } from '../../numerics/log-sum.js';
import {
  type ArrayOptions,
  checkArray,
  shardCount,
  shardFolder,
  shardOf,
  type ShardOptions,
  writeJobArray,
} from '../job-array.js';
import { FORMAT_VERSION } from '../result/result.js';
import { folderOf } from '../sweep/options.js';
import { type Outcomes, runSets } from './sets.js';
import { openStudy, type RecoverOptions, type Study } from './study.js';
import type { FailedSet, RecoveredParameter, Recovery } from './summary.js';

/** Fewer sets with a doubtful estimate cannot move a share of wins by more than this. */
const MOST_DOUBTFUL = 0.1;

const setsFolder = (options: RecoverOptions): string | undefined => folderOf(options, 'sets');
const describe = ({ sets }: Study): string => `the study's ${sets.length} data sets`;

/** Simulates data sets from each model on the design of the data, and estimates every model on each. */
export function recover(models: (string | Keys)[], options: RecoverOptions): Promise<Recovery> {
  const folder = setsFolder(options);
  const run = async (): Promise<Recovery> => {
    const study = await openStudy(models, options);
    const summary = summarise(study, await runSets(study, study.sets, folder));
    if (options.out !== undefined) writeJson(options.out, summary);
    return summary;
  };
  return withOutputs({ '--out': options.out }, run, { '--checkpoint': folder });
}

/** Stores the estimates of one stretch of the data sets, for `recover` to find. */
export async function recoverShard(
  models: (string | Keys)[],
  options: RecoverOptions & ShardOptions,
): Promise<{ shard: number; sets: number; failed: FailedSet[] }> {
  const folder = shardFolder(setsFolder(options));
  const study = await openStudy(models, options);
  const part = shardOf(study.sets, options, describe(study));
  const { finished, failed } = await runSets(study, part, folder);
  return { shard: options.shard, sets: finished.length, failed };
}

/** Writes a Slurm array for a recovery study, and estimates nothing. */
export async function planRecovery(
  models: string[],
  options: RecoverOptions & ArrayOptions,
): Promise<{ sets: number; shards: number; script: string; warnings: string[] }> {
  const { sets, parameters = [] } = options;
  checkArray([...models, ...parameters], options);
  const study = await openStudy(models, options);
  const shards = shardCount(options.shards, study.sets.length, describe(study));
  const command = [
    'recover',
    ...models.map((file) => resolve(file)),
    ...parameters.map((file) => `--parameters=${resolve(file as string)}`),
    `--sets=${sets}`,
  ];
  const array = { name: 'recover', command, folder: setsFolder(options)!, shards };
  const script = writeJobArray(array, options);
  return { sets: study.sets.length, shards, script, warnings: modelWarnings(study) };
}

const modelWarnings = ({ candidates }: Study): string[] =>
  candidates.flatMap(({ name, model }) => model.warnings.map((warning) => `${name}: ${warning}`));

function parametersOf({ candidates }: Study, { finished }: Outcomes): RecoveredParameter[] {
  return candidates.flatMap(({ name: model, model: { parameters } }, k) => {
    const own = finished.flatMap(({ truth, fits }) => (truth === k ? fits[k].parameters : []));
    return parameters.flatMap(({ name }) => {
      const sets = own.filter((one) => one.name === name);
      const ranks = sets.map(({ rank }) => rank);
      const [truths, medians] = [sets.map((one) => one.truth), sets.map((one) => one.median)];
      return sets.length
        ? { model, name, truths, medians, ranks, coverage: coverageOf(ranks) }
        : [];
    });
  });
}

/** Where a simulator does not follow its likelihood, which the calibration takes for granted. */
function mismatches({ candidates, options }: Study, { finished }: Outcomes): string[] {
  if (options.parameters) return [];
  return candidates.flatMap(({ name, keys }, k) => {
    const own = finished.filter(({ truth }) => truth === k);
    const censored = own.filter(({ fits }) => fits[k].censored).length;
    const causes = [
      censored > 0 &&
        `in ${censored} of its ${own.length} sets, impossible subjects were drawn again or ` +
          'unfinished trials were dropped (an LBA avoids both with B for b and drift: truncated)',
      keys.floor && 'its floor makes the likelihood larger than the probability of the data',
    ].filter(Boolean);
    if (causes.length === 0) return [];
    return (
      `The simulator and the likelihood of ${name} do not agree: ${causes.join('; and ')}. ` +
      'The shares of wins stand, but the calibration and the ranks need not hold.'
    );
  });
}

function concernsOf(
  study: Study,
  { finished, failed }: Outcomes,
  calibration: Calibration | null,
): Concern[] {
  const concerns: Concern[] = [];
  const doubt = (message: string): number => concerns.push({ verdict: 'doubtful', message });
  const total = study.sets.length;
  if (failed.length > 0) {
    const [{ model, set, reason }] = failed;
    doubt(
      `${failed.length} of ${total} sets failed and are left out. The first is set ${set} of ` +
        `${model}: ${reason} Wide priors can make absurd data, so narrow them or give --parameters.`,
    );
  }
  if (finished.length + failed.length < total) {
    doubt(
      `Time ran out after ${finished.length} of ${total} sets. Allow a longer --max-time; with ` +
        '--out or --checkpoint, the same command goes on from here.',
    );
  }
  const doubtful = finished.filter(({ fits }) => verdictOf(fits) !== 'reliable').length;
  if (doubtful > MOST_DOUBTFUL * finished.length) {
    doubt(
      `${doubtful} of ${finished.length} sets have an estimate that is not reliable, so their ` +
        'winner may be wrong. Narrow the priors, or give --parameters.',
    );
  }
  const miss = calibration && (calibration.mean - calibration.expected) / calibration.standardError;
  if (miss && Math.abs(miss) > 3) {
    const explained = mismatches(study, { finished, failed }).length > 0;
    concerns.push({
      verdict: explained ? 'doubtful' : 'unreliable',
      message:
        `The calibration fails by ${Math.abs(miss).toFixed(1)} standard errors: the Bayes factors ` +
        `lean ${miss > 0 ? 'towards' : 'against'} ${study.candidates[0].name}. In a model of your ` +
        'own, look for a constant or a Jacobian that the density lacks, and check its simulator.',
    });
  }
  return concerns;
}

function summarise(study: Study, outcomes: Outcomes): Recovery {
  const { candidates, options } = study;
  const { finished, failed } = outcomes;
  const models = candidates.map(({ name }, k) => ({
    name,
    sets: finished.filter(({ truth }) => truth === k).length,
  }));
  const empty = models.filter(({ sets }) => sets === 0).map(({ name }) => name);
  if (empty.length > 0) {
    const reason = failed.find(({ model }) => empty.includes(model))?.reason;
    throw new InputError(
      `No set of ${listNames(empty)} was finished. ${reason ?? 'Allow a longer --max-time.'}`,
    );
  }
  const sets = finished.map(({ truth, set, fits }) => ({
    model: models[truth].name,
    set,
    logMarginalLikelihoods: fits.map((fit) => fit.logMarginalLikelihood),
    standardErrors: fits.map((fit) => fit.standardError),
    verdict: verdictOf(fits),
  }));
  const judged = finished.map(({ truth }, i) => ({
    truth,
    probabilities: normalise(sets[i].logMarginalLikelihoods),
  }));
  const testable = !options.parameters && models.length > 1 && models.every((one) => one.sets > 1);
  const calibration = testable ? calibrationOf(judged, models.length) : null;
  const concerns = concernsOf(study, outcomes, calibration);
  const { subjects, trials, fingerprint } = candidates[0].model.data;
  return {
    formatVersion: FORMAT_VERSION,
    kind: 'recovery',
    source: options.parameters ? 'parameters' : 'prior',
    models,
    confusion: confusionOf(judged, models.length),
    calibration,
    parameters: parametersOf(study, outcomes),
    sets,
    failed,
    verdict: verdictOf(concerns),
    warnings: [
      ...concerns.map(({ message }) => message),
      ...mismatches(study, outcomes),
      ...modelWarnings(study),
    ],
    data: { subjects, trials, fingerprint },
  };
}
