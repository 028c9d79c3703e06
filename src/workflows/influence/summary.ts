import type { Verdict } from '../../diagnostics/verdict.js';
import type { Evidence } from '../result/result.js';

export interface SubjectInfluence {
  subject: string;
  /** Of the first model over the second, without this subject. */
  logBayesFactor: number;
  standardError: number;
  /** True if both models' evidence without the subject is. */
  reliable: boolean;
  /** For each model. `subtracted` is for a model whose evidence is a sum over subjects. */
  sources: ('reweighted' | 'new run' | 'subtracted')[];
}

export interface Influence {
  formatVersion: 1;
  kind: 'influence';
  /** The first and the second. */
  models: string[];
  /** With all subjects. */
  logBayesFactor: number;
  standardError: number;
  subjects: SubjectInfluence[];
  /** The worst verdict of the results and the new runs. */
  verdict: Verdict;
  warnings: string[];
  data: Evidence['data'];
}
