/**
 * A run's blocks, condensed so that memory grows with the blocks and not with their draws. Sums are
 * kept for each block; of single draws, only the largest weights and a priority sample (Duffield,
 * Lund and Thorup, 2007). Both are the top of a ranking, so they come out the same however the
 * blocks were split among checkpoints or shards.
 */

import { LONGEST_TAIL } from '../diagnostics/pareto.js';
import { logMeanExp, normalise } from '../numerics/log-sum.js';
import type { Random } from '../numerics/random.js';
import type { Block } from './block.js';

export interface BlockSummary {
  index: number;
  /** The tally's `drawsPerBlock`, unless the block is from earlier proposals. */
  draws: number;
  /** Of the weights. */
  logMean: number;
  subjectLogMeans?: Float64Array;
  /** Σw² / (Σw)² */
  concentration: number;
  /** This and the next two are weighted means within the block. */
  logLikelihoodVariance: number;
  /** [parameters] */
  means: Float64Array;
  /** [parameters] */
  variances: Float64Array;
  trialEvaluations: number;
  approximationError?: number;
  /** The log weights that may still be among the run's largest. */
  tail: Float64Array;
  /** The draws that may still be in the sample: rows of log priority, log weight and values. */
  candidates: Float64Array;
}

export interface Tally {
  parameters: number;
  /** Of the blocks that are drawn now. */
  drawsPerBlock: number;
  blocks: BlockSummary[];
  /** Log weights and log priorities below these can no longer make the top. */
  tailFloor: number;
  priorityFloor: number;
  /** Candidates and tail weights added since the floors were last raised. */
  unpruned: number;
}

export function emptyTally(parameters: number, drawsPerBlock: number): Tally {
  const floors = { tailFloor: -Infinity, priorityFloor: -Infinity };
  return { parameters, drawsPerBlock, blocks: [], ...floors, unpruned: 0 };
}

/** The draws that a run keeps. */
export function sampleSize(parameters: number): number {
  return Math.max(1000, Math.min(4000, Math.floor(400_000 / parameters)));
}

/** The most blocks whose summaries fit in about 200 MB. */
export function blockLimit(parameters: number): number {
  return Math.min(2 ** 16, Math.floor(2 ** 23 / parameters));
}

function checkBlock(tally: Tally, block: Block, index: number): void {
  const { parameters, drawsPerBlock } = tally;
  const { logWeights, values } = block;
  if (logWeights.length !== drawsPerBlock || values.length !== drawsPerBlock * parameters) {
    throw new Error(`Block ${index} does not have ${drawsPerBlock} draws of ${parameters} values.`);
  }
  const faulty = logWeights.findIndex((logWeight) => !(logWeight < Infinity));
  if (faulty < 0) return;
  const row = values.subarray(faulty * parameters, (faulty + 1) * parameters);
  throw new Error(`Block ${index} has a log weight of ${logWeights[faulty]} at ${row.join(', ')}.`);
}

export function condense(tally: Tally, block: Block, index: number, random: Random): BlockSummary {
  checkBlock(tally, block, index);
  const { parameters, tailFloor, priorityFloor } = tally;
  const { logWeights, values } = block;
  const weights = normalise(logWeights);
  const means = new Float64Array(parameters);
  const variances = new Float64Array(parameters);
  const chosen: number[] = [];
  const logPriorities: number[] = [];
  let concentration = 0;
  let logLikelihoodVariance = 0;
  for (let i = 0; i < weights.length; i++) {
    const logPriority = logWeights[i] - Math.log(random.uniform());
    if (weights[i] === 0) continue;
    concentration += weights[i] * weights[i];
    logLikelihoodVariance += weights[i] * block.logLikelihoodVariances[i];
    addScaled(means, values, i * parameters, weights[i]);
    if (logPriority < priorityFloor) continue;
    chosen.push(i);
    logPriorities.push(logPriority);
  }
  for (let i = 0; i < weights.length; i++) {
    if (weights[i] > 0) addSquares(variances, values, i * parameters, weights[i], means);
  }
  const candidates = new Float64Array(chosen.length * (parameters + 2));
  chosen.forEach((i, row) => {
    const at = row * (parameters + 2);
    candidates[at] = logPriorities[row];
    candidates[at + 1] = logWeights[i];
    candidates.set(values.subarray(i * parameters, (i + 1) * parameters), at + 2);
  });
  return {
    index,
    draws: logWeights.length,
    logMean: logMeanExp(logWeights),
    ...(block.subjectLogMeans && { subjectLogMeans: block.subjectLogMeans }),
    concentration,
    logLikelihoodVariance,
    means,
    variances,
    trialEvaluations: block.trialEvaluations,
    approximationError: block.approximationError,
    tail: logWeights.filter((logWeight) => logWeight >= tailFloor && logWeight > -Infinity),
    candidates,
  };
}

function addScaled(sums: Float64Array, values: Float64Array, at: number, weight: number): void {
  for (let p = 0; p < sums.length; p++) sums[p] += weight * values[at + p];
}

function addSquares(
  sums: Float64Array,
  values: Float64Array,
  at: number,
  weight: number,
  means: Float64Array,
): void {
  for (let p = 0; p < sums.length; p++) {
    const deviation = values[at + p] - means[p];
    sums[p] += weight * deviation * deviation;
  }
}

export function addBlock(tally: Tally, summary: BlockSummary): void {
  tally.blocks.push(summary);
  tally.unpruned += summary.tail.length + summary.candidates.length / (tally.parameters + 2);
  if (tally.unpruned > 2 * (LONGEST_TAIL + sampleSize(tally.parameters))) prune(tally);
}

export function tailLogWeights({ blocks }: Tally): Float64Array {
  const all = new Float64Array(blocks.reduce((sum, { tail }) => sum + tail.length, 0));
  let at = 0;
  for (const { tail } of blocks) {
    all.set(tail, at);
    at += tail.length;
  }
  return all;
}

/** The highest log priority that is left out of the sample. */
export function priorityThreshold({ blocks, parameters }: Tally): number {
  const logPriorities: number[] = [];
  for (const { candidates } of blocks) {
    for (let at = 0; at < candidates.length; at += parameters + 2)
      logPriorities.push(candidates[at]);
  }
  return firstBelowTop(new Float64Array(logPriorities), sampleSize(parameters));
}

const firstBelowTop = (values: Float64Array, top: number): number =>
  values.sort()[values.length - top - 1] ?? -Infinity;

/** Summaries are replaced, not changed, since a checkpoint may still hold them. */
export function prune(tally: Tally): void {
  const width = tally.parameters + 2;
  const tailFloor = firstBelowTop(tailLogWeights(tally), LONGEST_TAIL);
  const priorityFloor = priorityThreshold(tally);
  // Equal weights would all stay at the floor, though the tail needs only so many of them.
  let ties = LONGEST_TAIL + 1;
  const stays = (logWeight: number): boolean =>
    logWeight > tailFloor || (logWeight === tailFloor && ties-- > 0);
  const blocks = tally.blocks.map((block) => {
    if (block.tail.length === 0 && block.candidates.length === 0) return block;
    const rows: number[] = [];
    for (let at = 0; at < block.candidates.length; at += width) {
      if (block.candidates[at] >= priorityFloor) rows.push(at);
    }
    const candidates = new Float64Array(rows.length * width);
    rows.forEach((at, row) =>
      candidates.set(block.candidates.subarray(at, at + width), row * width),
    );
    return { ...block, tail: block.tail.filter(stays), candidates };
  });
  Object.assign(tally, { blocks, tailFloor, priorityFloor, unpruned: 0 });
}
