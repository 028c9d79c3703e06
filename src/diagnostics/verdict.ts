export type Verdict = 'reliable' | 'doubtful' | 'unreliable';

export interface Diagnostics {
  /** Of the weights' tail; null with too few draws to fit one. */
  paretoK: number | null;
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
  'paretoK' | 'effectiveSampleSize' | 'blocks' | 'largestBlockShare'
>;

/** A reason not to call a result reliable, with the next step. */
export interface Concern {
  verdict: Exclude<Verdict, 'reliable'>;
  message: string;
}

export const LEAST_BLOCKS = 32;
export const LEAST_EFFECTIVE_SIZE = 200;

const MORE_DRAWS = 'Draw more, with a smaller --target-se or more --draws.';
const OTHER_PROPOSALS =
  'Compare other values of --seed, give converged draws with --posterior, or tighten the priors ' +
  'of effects that the data hardly identify.';

export function weightConcerns(diagnostics: WeightDiagnostics): Concern[] {
  const { paretoK, effectiveSampleSize, blocks, largestBlockShare } = diagnostics;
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
  } else if (paretoK > 0.7) {
    add(
      paretoK > 1,
      `The Pareto k of the weights is ${paretoK.toFixed(2)}, over ${paretoK > 1 ? 1 : 0.7}: the ` +
        `proposal is too narrow somewhere, so the estimate may be low and its error too small. ` +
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
