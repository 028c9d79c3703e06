/** Everything that utility reads from the data: the same for an estimate as for a forecast. */
import { levelIndex } from '../../data/factor.js';
import { quote } from '../../data/names.js';
import { InputError } from '../../errors.js';
import { byCoefficient, listCoefficients, type Listed } from './coefficients.js';
import { type Covariate, readContrasts, readCovariates } from './covariates.js';
import type { Design } from './design.js';
import type { Offers } from './tasks.js';

export interface Specification {
  offers: Offers;
  listed: Listed[];
  /** [coefficients]: the subjects' covariates of its mean, if it is under `groups`. */
  means: (Covariate[] | undefined)[];
  /** The subjects' covariates of their classes' log odds. Empty without `membership`. */
  membership: Covariate[];
  /** The tasks' covariates of the log of their scale. */
  scale: Covariate[];
  nests: string[];
  /** [alternatives]: the position of its nest. Those that stand alone come after the last nest. */
  nestOf: Int32Array;
}

function readNests({ keys, tasks, label }: Design): Pick<Specification, 'nests' | 'nestOf'> {
  const nests = Object.keys(keys.nests);
  const nestOf = new Int32Array(tasks.alternatives.length).fill(nests.length);
  nests.forEach((name, nest) => {
    for (const member of keys.nests[name]) {
      const alternative = levelIndex(tasks.alternatives, member, `${label}: nests.${name}`);
      if (nestOf[alternative] < nests.length) {
        throw new InputError(
          `${label}: nests lists ${quote(String(member))} twice. An alternative can be in one nest only.`,
        );
      }
      nestOf[alternative] = nest;
    }
  });
  return { nests, nestOf };
}

export function specify(design: Design): Specification {
  const { keys, tasks, label } = design;
  const listed = listCoefficients(design);
  const groups = Object.entries(keys.groups).map(
    ([name, text]) =>
      [
        name,
        text.replace(/\s/g, '') === '~1'
          ? undefined
          : readCovariates(design, text, 'subject', `groups.${name}`),
      ] as const,
  );
  const random = listed.filter(({ random, component }) => random && !component);
  const membership = keys.membership
    ? readContrasts(design, keys.membership, 'subject', 'membership')
    : [];
  return {
    offers: tasks,
    listed,
    means: byCoefficient(random, Object.fromEntries(groups), `${label}: groups`),
    membership: keys.classes === 1 ? [] : membership,
    scale: keys.scale ? readContrasts(design, keys.scale, 'task', 'scale').slice(1) : [],
    ...readNests(design),
  };
}

/** [columns][subjects]: those of `membership`, and then those of each coefficient's mean. */
export const subjectCovariates = ({ membership, means }: Specification): Float64Array[] =>
  [membership, ...means].flatMap((covariates = []) => covariates.map(({ values }) => values));
