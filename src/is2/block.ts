/** Draws of θ that may share particles and random numbers. Blocks are independent of each other. */
export interface Block {
  /** [draws]: log p(θ) + log p̂(y | θ) − log g(θ). All blocks of a run have as many. */
  logWeights: Float64Array;
  /** [draws]: the estimated variance of log p̂(y | θ). */
  logLikelihoodVariances: Float64Array;
  /** [draws, parameters]: θ, in the order and on the scales of the model's `parameters`. */
  values: Float64Array;
  /** [subjects]: where each weight is a product over independent subjects, the log mean of each factor. */
  subjectLogMeans?: Float64Array;
  /** Trial densities that were really evaluated. */
  trialEvaluations: number;
  /**
   * Only where the likelihood was approximated: an estimate of log(exact evidence) minus
   * log(approximate evidence), from this block's own particles. A run reports the mean.
   */
  approximationError?: number;
}
