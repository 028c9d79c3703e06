import type { Influence, SubjectInfluence } from '../../workflows/influence/summary.js';
import { withError } from '../numbers.js';
import { type Table, text } from './table.js';

/** Those who move the Bayes factor most come first. */
export function byInfluence({ subjects, logBayesFactor }: Influence): SubjectInfluence[] {
  const size = (one: SubjectInfluence): number => Math.abs(one.logBayesFactor - logBayesFactor);
  return subjects.toSorted((a, b) => size(b) - size(a));
}

export function influenceSentence(summary: Influence): string {
  const { models, logBayesFactor, standardError, subjects } = summary;
  const rising = subjects.map((one) => one.logBayesFactor).sort((a, b) => a - b);
  return (
    `The log Bayes factor of ${models[0]} over ${models[1]} is ` +
    `${withError(logBayesFactor, standardError)}. Without one subject it lies between ` +
    `${rising[0].toFixed(2)} and ${rising[rising.length - 1].toFixed(2)}.`
  );
}

export function influenceTables(summary: Influence): Record<string, Table> {
  const [first, second] = summary.models;
  return {
    subjects: {
      caption: `The log Bayes factor of ${first} over ${second} without each subject, the largest change first.`,
      columns: [
        text('subject', 'without'),
        {
          field: 'logBayesFactor',
          title: 'log Bayes factor',
          kind: 'estimate',
          errorField: 'standardError',
        },
        { field: 'change', title: 'change', kind: 'fixed' },
        text('reliable'),
        text('sources', 'from'),
      ],
      rows: byInfluence(summary).map((one) => [
        one.subject,
        { value: one.logBayesFactor, standardError: one.standardError },
        one.logBayesFactor - summary.logBayesFactor,
        one.reliable ? 'yes' : 'no',
        [...new Set(one.sources)].join(' and '),
      ]),
    },
  };
}
