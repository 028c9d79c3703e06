/** Where the prior, and not the data, decides the evidence. */

type Intervals = Record<string, { q05: number; q95: number }>;

/** Under the default priors, the best measured means of a large study stay below this. */
const MOST_NARROWING = 100;

/**
 * A parameter's Occam factor is about its posterior's width over its prior's. A model
 * without the parameter does not pay it, so a vague prior can make any effect vanish.
 */
export function vaguePriorWarnings(prior: Intervals, posterior: Intervals): string[] {
  const width = ({ q05, q95 }: Intervals[string]): number => q95 - q05;
  const vague = Object.keys(prior)
    .filter((name) => name.startsWith('mu.'))
    .map((name) => ({ name, ratio: width(prior[name]) / width(posterior[name]) }))
    .filter(({ ratio }) => ratio > MOST_NARROWING && ratio < Infinity);
  if (vague.length === 0) return [];
  const cost = vague.reduce((sum, { ratio }) => sum + Math.log(ratio), 0);
  const least = Number(Math.min(...vague.map(({ ratio }) => ratio)).toPrecision(1));
  return [
    `The prior is far wider than the posterior for ${vague.map(({ name }) => name).join(', ')}, ` +
      `by about ${least} times${vague.length > 1 ? ' or more' : ''}. That costs about ` +
      `${cost.toFixed(0)} in log evidence, so it can decide a comparison with a simpler model. ` +
      'Set priors.mu to what you would find plausible, and see `is2 sensitivity`.',
  ];
}

export function oneSubjectWarnings(subjects: string[], parameters: { name: string }[]): string[] {
  if (subjects.length !== 1 || !parameters.some(({ name }) => name.startsWith('sd.'))) return [];
  return [
    'There is one subject, so the data say nothing of the spread between subjects, and its prior ' +
      "only widens that of the subject's effects. Check the column of subjects. For one person, use " +
      'pooling: none, or in a choice model fixed coefficients.',
  ];
}
