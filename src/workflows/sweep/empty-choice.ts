/** The choice model in which every coefficient is absent. Each option is equally likely in it. */

import { locateData } from '../../data/load.js';
import { readDesign } from '../../likelihoods/choice/design.js';
import { equalSharesLogLikelihood, taskFingerprint } from '../../likelihoods/choice/tasks.js';
import type { Keys } from '../../model-file/file.js';
import type { LoadOptions } from '../../model-file/load.js';
import { resolve } from '../../node/paths.js';
import type { Evidence } from '../result/result.js';
import { CHOICE_FAMILIES } from './space.js';

export function isEmptyChoice({ family, random, fixed, constants }: Keys): boolean {
  const listed = [random ?? [], fixed ?? []].flat();
  return (
    CHOICE_FAMILIES.some((name) => name === String(family).toLowerCase()) &&
    !listed.length &&
    !constants
  );
}

export async function emptyChoiceEvidence(
  written: Keys,
  options: LoadOptions & { directory: string },
): Promise<Evidence> {
  const [name, label] = [String(written.name), 'model'];
  const given = options.data && (await locateData(options.data, resolve('.')));
  const source = {
    keys: { ...written, data: given ?? written.data },
    name,
    label,
    directory: options.directory,
  };
  const { tasks } = await readDesign(source);
  const { choices, subjects } = tasks;
  return {
    name,
    logMarginalLikelihood: equalSharesLogLikelihood(tasks),
    standardError: 0,
    verdict: 'reliable',
    warnings: [],
    data: {
      subjects: subjects.length,
      trials: choices.length,
      fingerprint: taskFingerprint(tasks),
    },
  };
}
