/** From the blocks that count to a result, the same for one process as for merged shards. */

import { formatCsv } from '../../data/write.js';
import { InputError, unlessOutOfTime } from '../../errors.js';
import {
  approximationOf,
  curvesOf,
  diagnose,
  drawCount,
  estimateOf,
  posteriorSample,
  subjectEstimates,
} from '../../is2/summary.js';
import type { Tally } from '../../is2/tally.js';
import { vaguePriorWarnings } from '../../diagnostics/priors.js';
import { verdictOf, weightConcerns } from '../../diagnostics/verdict.js';
import type { Adaptation } from '../../is2/method.js';
import type { ChoiceProblem } from '../../likelihoods/choice/problem.js';
import type { FitStatistic, Model } from '../../model-file/model.js';
import { Random } from '../../numerics/random.js';
import type { Pool } from '../../node/threads/pool.js';
import { storeDraws } from '../result/draws.js';
import { FORMAT_VERSION, type Result, type RunRecord } from '../result/result.js';
import { writeAtomically } from '../../node/files.js';
import { packageVersion } from '../../node/version.js';
import {
  adaptationConcerns,
  approximationConcerns,
  type Check,
  judgeCheck,
  missedModeConcerns,
  remakingConcerns,
} from './concerns.js';
import { drawPosterior, drawsSheet, type JointDraws, summariseEffects } from './effects.js';
import type { RunContext } from './context.js';
import { posteriorSummaries, priorSummaries } from './marginals.js';
import type { DrawsOptions, Settings } from './options.js';
import { decidingCheck, missedShare, overhead, type Attempts } from './choose-attempt.js';

/** All that is known of a run before its draws count, as plain data that a plan can store. */
export interface Preparation {
  model: Pick<
    Model,
    | 'name'
    | 'family'
    | 'resolved'
    | 'digest'
    | 'data'
    | 'subjects'
    | 'effects'
    | 'parameters'
    | 'problem'
  >;
  prior: Result['prior'];
  settings: Settings;
  /** The name of the attempt, from which the blocks' streams derive. */
  attempt: string;
  adaptation: Adaptation<unknown>;
  check?: Check;
  /** Plans of version 0.1.0 lack it. */
  missedShare?: number;
  warnings: string[];
  trialEvaluations: number;
}

export function preparationOf(context: RunContext, attempts: Attempts): Preparation {
  const { name, family, resolved, digest, data, subjects, effects, parameters, problem } =
    context.model;
  const { adaptation, spec } = attempts.main;
  return {
    model: { name, family, resolved, digest, data, subjects, effects, parameters, problem },
    prior: priorSummaries(context.model),
    settings: context.settings,
    attempt: spec.name,
    adaptation,
    check: decidingCheck(attempts),
    missedShare: missedShare(attempts),
    warnings: [
      ...context.model.warnings,
      ...(context.posterior?.warnings ?? []),
      ...adaptation.warnings,
      ...attempts.notes,
    ],
    trialEvaluations: overhead(attempts),
  };
}

export interface SamplingOutcome extends DrawsOptions {
  tally: Tally;
  stoppedBy: RunRecord['stoppedBy'];
  resumedDraws: number;
  /** Draws the subjects' effects. */
  pool: Pool;
  /** What drew the blocks. */
  machine: Pick<Pool, 'info' | 'threads'>;
  predict?: Model['predict'];
  seconds(): number;
  /** How many draws of the subjects' effects the time limit still allows. */
  mostDraws?(): number;
}

function shortfall(
  { draws, targetSe }: Settings,
  { stoppedBy, tally }: SamplingOutcome,
  standardError: number,
): string[] {
  if (draws !== undefined) {
    if (drawCount(tally) >= draws) return [];
    const made = `${drawCount(tally)} of ${draws} draws`;
    return stoppedBy === 'time'
      ? [`Time ran out after ${made}. Allow a longer --max-time.`]
      : [`The run made ${made}, the most that it can hold. Ask for fewer --draws.`];
  }
  if (standardError <= targetSe) return [];
  const missed = `The target error of ${targetSe} was not met: it is ${standardError.toPrecision(2)}`;
  const factor = ((standardError / targetSe) ** 2).toPrecision(2);
  const reason = {
    time: 'and time ran out. Allow a longer --max-time; with --checkpoint, no work is lost.',
    limit: `and would take at least ${Number(factor)} times the draws. Accept a larger --target-se.`,
    draws: 'after the planned draws. Plan again with a smaller --target-se or more --draws.',
  };
  return [`${missed}, ${reason[stoppedBy === 'target' ? 'draws' : stoppedBy]}`];
}

const allFinite = ({ observed, predicted }: FitStatistic): boolean =>
  [observed, ...Object.values(predicted)].every(Number.isFinite);

const storable = (details: RunRecord['details']): RunRecord['details'] =>
  Object.fromEntries(
    Object.entries(details).map(([key, value]) => [
      key,
      typeof value === 'number' && !Number.isFinite(value) ? String(value) : value,
    ]),
  );

export async function buildResult(
  preparation: Preparation,
  outcome: SamplingOutcome,
): Promise<Result> {
  const { model, settings, adaptation } = preparation;
  const { seed, method, targetSe } = settings;
  const { tally, pool } = outcome;
  const estimate = estimateOf(tally);
  const { standardError } = estimate;
  if (estimate.logMarginalLikelihood === -Infinity) {
    throw new InputError(
      `All ${drawCount(tally)} draws of ${model.name} have zero likelihood. Check that the model, ` +
        'its bounds and its priors allow every trial, with `is2 check` and `is2 loglik`.',
    );
  }

  // The threads draw the subjects' effects while this one summarises.
  const sample = posteriorSample(tally);
  const proposals = { workers: pool.of(method), frozen: adaptation.frozen };
  const count = outcome.stoppedBy === 'time' || model.subjects.length > 500 ? 40 : 128;
  const cuts: string[] = [];
  async function draw(wanted: number, key: string, use: string): Promise<JointDraws | undefined> {
    const most = model.effects.length > 0 ? (outcome.mostDraws?.() ?? wanted) : wanted;
    const rows = Math.min(wanted, Math.max(2, most));
    const draws = await unlessOutOfTime(drawPosterior(model, proposals, sample, rows, [seed, key]));
    if (!draws || rows < wanted) {
      cuts.push(
        `Time allowed ${draws ? rows : 'none'} of the ${wanted} draws for ${use}. Allow a longer --max-time.`,
      );
    }
    return draws;
  }
  const drawn = draw(count, 'effects', "the subjects' effects");
  drawn.catch(() => {});
  const diagnostics = diagnose(tally, new Random([seed, 'bootstrap']));
  const posterior = posteriorSummaries(model.parameters, tally, sample);
  const joint = await drawn;
  const effects = joint?.effects ?? [];
  const fit = (joint && outcome.predict?.(effects, new Random([seed, 'predict']))) ?? [];
  if (outcome.drawsOut !== undefined) {
    const draws = await draw(outcome.resample ?? 1000, 'resample', '--draws-out');
    if (draws) writeAtomically(outcome.drawsOut, formatCsv(drawsSheet(model, draws)));
  }

  const approximation = approximationOf(tally);
  const checked = judgeCheck(estimate, preparation.check);
  const concerns = [
    ...weightConcerns({ ...estimate, ...diagnostics }),
    ...checked.concerns,
    ...missedModeConcerns(preparation.missedShare ?? 0, standardError),
    ...remakingConcerns(tally),
    ...adaptationConcerns(preparation.attempt, adaptation.doubts),
    ...approximationConcerns(approximation?.mean ?? 0, standardError),
  ];
  const { name: device, ...hardware } = outcome.machine.info;
  const subjects = subjectEstimates(tally)?.map((own, j) => ({
    subject: model.subjects[j],
    ...own,
  }));
  const fixed = settings.draws !== undefined;
  const result: Result = {
    formatVersion: FORMAT_VERSION,
    kind: 'estimate',
    name: model.name,
    family: model.family,
    ...estimate,
    verdict: verdictOf(concerns),
    warnings: [
      ...concerns.map(({ message }) => message),
      ...shortfall(settings, outcome, standardError),
      ...cuts,
      ...new Set(preparation.warnings),
      ...vaguePriorWarnings(preparation.prior, posterior),
    ],
    diagnostics: {
      ...diagnostics,
      crossCheck: checked.crossCheck,
      approximation:
        approximation && Number.isFinite(approximation.mean)
          ? { error: approximation.mean, standardError: approximation.standardError }
          : null,
    },
    data: model.data,
    ...(subjects && { subjects }),
    posterior,
    run: {
      seed,
      device,
      ...hardware,
      threads: outcome.machine.threads,
      method,
      draws: drawCount(tally),
      resumedDraws: outcome.resumedDraws,
      trialEvaluations: tally.blocks.reduce(
        (sum, block) => sum + block.trialEvaluations,
        preparation.trialEvaluations,
      ),
      seconds: Number(outcome.seconds().toFixed(3)),
      targetSe: fixed ? null : targetSe,
      targetMet: fixed ? null : standardError <= targetSe,
      stoppedBy: outcome.stoppedBy,
      tuning: { ...settings.tuning },
      details: storable(adaptation.details),
    },
    model: JSON.parse(JSON.stringify(model.resolved)),
    digest: model.digest,
    versions: {
      isSquared: packageVersion(),
      node: process.versions.node,
      platform: `${process.platform}-${process.arch}`,
    },
    prior: preparation.prior,
    effects: summariseEffects(model, effects),
    fit: fit.filter(allFinite),
    curves: curvesOf(tally),
    draws: storeDraws(
      sample,
      model.parameters.map(({ name }) => name),
    ),
  };
  if (model.problem.kind !== 'choice') return result;
  const { withChoiceSummaries } = await import('./choice-summaries.js');
  return withChoiceSummaries(result, model.problem as ChoiceProblem, sample);
}
