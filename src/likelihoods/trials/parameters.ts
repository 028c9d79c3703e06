/** What a model file says about each of a family's parameters. */
import { InputError } from '../../errors.js';
import type { TrialFamily } from '../families/family.js';
import { outsideLink } from '../../populations/normal/effects.js';
import { rangeOf } from '../../populations/normal/links.js';
import type { Link } from '../../populations/normal/prior.js';
import { type ParameterRule, type ResponseTimeKeys, spellingsOf } from './keys.js';

export interface ParameterSpec {
  /** The name that the density sees. */
  name: string;
  /** The model file's spelling, which names its effects, then the others. */
  spellings: string[];
  /** Begins messages. */
  place: string;
  rule: ParameterRule;
  link: Link;
  perAccumulator: boolean;
  onset: boolean;
  /** True for the rate of `learning`. */
  isRate?: boolean;
  /** On the natural scale. The likelihood is zero outside. */
  min: number;
  max: number;
}

/** The contaminants' share is one more parameter of the trial. A family cannot have this name. */
export const SHARE = 'contaminant.share';

/** The one entry that a parameter has, under any of its spellings. */
function entryOf<Value>(
  entries: Record<string, Value | undefined> = {},
  spellings: string[],
  place: string,
): Value | undefined {
  const given = spellings.filter((spelling) => entries[spelling] !== undefined);
  if (given.length < 2) return entries[given[0]];
  throw new InputError(`${place} has both ${given.join(' and ')}, which are one parameter.`);
}

/** The parameters in use, in the order of the model file, then those left at their constants. */
function namesInUse(family: TrialFamily, written: string[], label: string): string[] {
  const all = Object.keys(family.parameters);
  const given = written.map((key) => all.find((name) => spellingsOf(family, name).includes(key))!);
  const names = new Set(given);
  for (const name of all.filter((other) => !family.parameters[other].insteadOf)) {
    const choices = all.filter(
      (other) => other === name || family.parameters[other].insteadOf === name,
    );
    const chosen = choices.filter((choice) => given.includes(choice));
    if (chosen.length > 1) {
      throw new InputError(
        `${label}: parameters has both ${chosen.join(' and ')}. Give one of them.`,
      );
    }
    if (chosen.length) continue;
    if (family.parameters[name].constant === undefined) {
      throw new InputError(
        `${label}: parameters lacks ${choices.join(' or ')}. Give it a formula, as in ` +
          `"${name}: ~ 1", or a number.`,
      );
    }
    names.add(name);
  }
  return [...names];
}

function checkConstants({ rule, link, min, max, place, spellings }: ParameterSpec): void {
  for (const value of typeof rule === 'object' ? Object.values(rule) : [rule]) {
    if (typeof value !== 'number') continue;
    const fault =
      value < min || value > max ? 'that is outside its bounds' : outsideLink(link, value);
    if (!fault) continue;
    throw new InputError(
      `${place} is ${value}, but ${fault}. See links and bounds for ${spellings[0]}.`,
    );
  }
}

export function readParameters(
  family: TrialFamily,
  keys: ResponseTimeKeys,
  written: string[],
  label: string,
  rate: string,
): ParameterSpec[] {
  const specs = namesInUse(family, written, label).map((name): ParameterSpec => {
    const { link = 'log', constant, per, onset = false } = family.parameters[name];
    const all = spellingsOf(family, name);
    const spellings = [...new Set([...all.filter((key) => written.includes(key)), ...all])];
    const { min = -Infinity, max = Infinity } = entryOf(keys.bounds, all, `${label}: bounds`) ?? {};
    const spec = {
      name,
      spellings,
      place: `${label}: parameters.${spellings[0]}`,
      rule: entryOf(keys.parameters, all, `${label}: parameters`) ?? constant!,
      link: entryOf(keys.links, all, `${label}: links`) ?? link,
      perAccumulator:
        family.kind === 'race'
          ? per !== 'trial'
          : family.kind === 'choice' && per === 'accumulator',
      onset,
      isRate: !!keys.learning && name === rate,
      min,
      max,
    };
    const [lowest, highest] = rangeOf(spec.link);
    if (Math.max(min, lowest) >= Math.min(max, highest)) {
      throw new InputError(
        `${label}: bounds.${spellings[0]} leaves no values. They are natural-scale limits.`,
      );
    }
    checkConstants(spec);
    return spec;
  });
  for (const key of ['links', 'bounds'] as const) {
    const stray = Object.keys(keys[key] ?? {}).find(
      (name) => !specs.some(({ spellings }) => spellings.includes(name)),
    );
    if (stray)
      throw new InputError(`${label}: ${key}.${stray} is not among this model's parameters.`);
  }
  if (!keys.contaminant) return specs;
  const { share, range } = keys.contaminant;
  if (range && range[0] >= range[1]) {
    throw new InputError(`${label}: contaminant.range needs the least time, then the greatest.`);
  }
  const fixed = {
    link: 'probit',
    perAccumulator: false,
    onset: false,
    min: -Infinity,
    max: Infinity,
  } as const;
  return [
    ...specs,
    { name: SHARE, spellings: ['share'], place: `${label}: ${SHARE}`, rule: share, ...fixed },
  ];
}
