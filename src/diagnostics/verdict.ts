import type { LogEstimate } from './evidence.js';

export type Verdict = 'reliable' | 'doubtful' | 'unreliable';

export interface Diagnostics {
  /** Of the weights' tail; null with too few draws to fit one. */
  paretoK: number | null;
  /**
   * The part of the standard error that allows for weights too rare to have been drawn.
   * Results of version 0.1.0 lack it.
   */
  tailError?: number;
  effectiveSampleSize: number;
  /** The posterior mean of the variance of the estimated log likelihood; null if unknown. */
  logLikelihoodVariance: number | null;
  blocks: number;
  /** Of the total weight. */
  largestBlockShare: number;
  bootstrapStandardError: number;
  bootstrapBias: number;
}

export type WeightDiagnostics = Pick<
  Diagnostics,
  'paretoK' | 'tailError' | 'effectiveSampleSize' | 'blocks' | 'largestBlockShare'
>;

/** All that the verdict on the weights rests on. */
export type Standing = LogEstimate & WeightDiagnostics;

/** A reason not to call a result reliable, with the next step. */
export interface Concern {
  verdict: Exclude<Verdict, 'reliable'>;
  message: string;
}

export const LEAST_BLOCKS = 32;
export const LEAST_EFFECTIVE_SIZE = 200;
/** A smaller allowance for the tail could be several times too small, and change no Bayes factor. */
export const HARMLESS_TAIL = 0.02;
const RUINOUS_TAIL = 0.2;

const MORE_DRAWS = 'Draw more, with a smaller --target-se or more --draws.';
const OTHER_PROPOSALS =
  'Compare other values of --seed, give converged draws with --posterior, or tighten the priors ' +
  'of effects that the data hardly identify.';

/** True if an error that includes the tail's rests more on that fit than on the draws. */
export const heavyTailed = (tailError: number, standardError: number): boolean =>
  tailError > HARMLESS_TAIL && 2 * tailError ** 2 > standardError ** 2;

export function weightConcerns(standing: Standing): Concern[] {
  const { paretoK, effectiveSampleSize, blocks, largestBlockShare } = standing;
  const { standardError, tailError = 0 } = standing;
  const concerns: Concern[] = [];
  const add = (severe: boolean, message: string): void => {
    concerns.push({ verdict: severe ? 'unreliable' : 'doubtful', message });
  };
  if (effectiveSampleSize < LEAST_EFFECTIVE_SIZE) {
    const severe = effectiveSampleSize < 25;
    add(
      severe,
      `The effective sample size is ${Math.floor(effectiveSampleSize)}, under ` +
        `${severe ? 25 : LEAST_EFFECTIVE_SIZE}: the estimate and its error rest on few draws. ` +
        MORE_DRAWS,
    );
  }
  if (paretoK === null) {
    add(false, `Too few draws have any weight to fit the Pareto k of their tail. ${MORE_DRAWS}`);
  } else if (heavyTailed(tailError, standardError)) {
    add(
      tailError > RUINOUS_TAIL,
      `The weights have a heavy tail, with a Pareto k of ${paretoK.toFixed(2)}: the proposal is ` +
        `too narrow somewhere, so the estimate may be low by ${tailError.toPrecision(1)} or more. ` +
        OTHER_PROPOSALS,
    );
  }
  if (blocks < LEAST_BLOCKS) {
    add(
      false,
      `There are ${blocks} independent blocks, under ${LEAST_BLOCKS}: the standard error is ` +
        `itself uncertain. Allow more --draws or a longer --max-time.`,
    );
  }
  if (largestBlockShare > 0.25) {
    const percent = Math.round(100 * largestBlockShare);
    add(false, `One block holds ${percent}% of the weight, over a quarter. ${MORE_DRAWS}`);
  }
  return concerns;
}

/** The worst verdict among concerns or results. With none it is `reliable`. */
export function verdictOf(parts: { verdict: Verdict }[]): Verdict {
  const has = (wanted: Verdict): boolean => parts.some(({ verdict }) => verdict === wanted);
  return (['unreliable', 'doubtful'] as const).find(has) ?? 'reliable';
}
