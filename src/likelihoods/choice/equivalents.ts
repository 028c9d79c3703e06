/** What lets a logit's evidence be compared with that of a softmax or an own model of its choices. */
import { parseNumber } from '../../data/cells.js';
import { fingerprint } from '../../data/fingerprint.js';
import type { ChoiceTasks } from './tasks.js';

/** The other ways in which files spell no and yes. */
const YES_NO = [
  [0, 1],
  ['FALSE', 'TRUE'],
  ['False', 'True'],
];

/** The fingerprints that such models give these choices. They see no choice sets, only what was chosen. */
export function equivalentFingerprints(tasks: ChoiceTasks): string[] {
  const { subjects, alternatives, subjectStart, optionAlternative, choices } = tasks;
  if (tasks.anonymous || tasks.later.some((picks) => picks.length)) return [];
  const numbers = alternatives.map(parseNumber);
  const spellings = [
    numbers.some(Number.isNaN) ? alternatives : numbers,
    ...(alternatives.join() === 'no,yes' ? YES_NO : []),
  ];
  return spellings.map((labels) =>
    fingerprint(
      subjects.flatMap((subject, j) => {
        const texts = labels.map((label) => JSON.stringify([subject, label]));
        const own = choices.subarray(subjectStart[j], subjectStart[j + 1]);
        return Array.from(own, (option) => texts[optionAlternative[option]]);
      }),
    ),
  );
}
