import { parseNumber } from '../../data/cells.js';
import { digest, fingerprint } from '../../data/fingerprint.js';
import type { Generator } from './generator.js';
import { outcomeFingerprint } from './observations.js';

/**
 * Equal for models whose likelihoods are of the same events. A deadline or a window changes what
 * the events are, so it is covered too.
 */
export function trialFingerprint({ family, experiment, deadline, window }: Generator): string {
  const { subject, response, rt, answered, scored } = experiment;
  const rows = Int32Array.from(scored.keys()).filter((row) => scored[row]);
  if (family.kind === 'choice') {
    // As a plain function of the same choices has it.
    const numeric = response.levels.map(parseNumber);
    const levels = numeric.some(Number.isNaN) ? response.levels : numeric;
    return fingerprint(
      Array.from(rows, (row) =>
        JSON.stringify([subject.levels[subject.codes[row]], levels[response.codes[row]]]),
      ),
    );
  }
  const outcomes = outcomeFingerprint({
    subject: { ...subject, codes: rows.map((row) => subject.codes[row]) },
    response: {
      levels: [...response.levels, ''],
      codes: rows.map((row) => (answered[row] ? response.codes[row] : response.levels.length)),
    },
    rt: Float64Array.from(rows, (row) => rt[row] || 0),
  });
  const deadlines = deadline && Float64Array.from(rows, (row) => deadline[row]).sort();
  return deadline || window ? digest([outcomes, deadlines, window]) : outcomes;
}
