/** Which response is a two-boundary model's upper one, where the model file does not say. */
import { listNames, quote, yamlText } from '../../data/names.js';
import type { Experiment } from './variables.js';

const CORRECT = /^(corr(ect)?|accurate|acc|hit|success|good)$/i;
const WRONG = /^(wrong|err(or)?|incorrect|inaccurate)$/i;

/** Two responses that code accuracy, with the correct one last. Others stay in their order. */
export function correctLast(levels: string[]): string[] {
  const [first, second] = levels;
  const isReversed = levels.length === 2 && (CORRECT.test(first) || WRONG.test(second));
  return isReversed ? [second, first] : levels;
}

/** Above this share, the lower response is more likely the correct one than a bias. */
const MOSTLY = 0.75;

/** Sorted levels put `correct` at the lower boundary, where its drift is negative. */
export function boundaryWarnings({ response, correct, answered }: Experiment): string[] {
  const [lower, upper] = response.levels;
  const given = response.codes.filter((_, row) => answered[row]);
  const share = given.filter((code) => code === 0).length / given.length;
  if (correctLast(response.levels)[0] === lower && (correct || share <= MOSTLY)) return [];
  return [
    `The upper boundary is ${quote(upper)} and the lower is ${quote(lower)}, which is the response ` +
      `on ${Math.round(100 * share)}% of trials. A positive drift leads to ${listNames([upper])}, so ` +
      `check the sign of its prior. To make ${listNames([lower])} the upper boundary, add ` +
      `responses: [${yamlText(upper)}, ${yamlText(lower)}].`,
  ];
}
