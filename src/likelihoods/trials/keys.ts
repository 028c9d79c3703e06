import { z } from 'zod';
import type { Conventions, TrialFamily } from '../families/family.js';
import { InputError } from '../../errors.js';
import type { Keys } from '../../model-file/file.js';
import { groupKeys, linkKey } from '../../populations/normal/group.js';
import { commonKeys, keyed, level, parseKeys, positive } from '../../model-file/keys.js';

/** A constant or a formula. */
const rule = z.union([z.number(), z.string()]);
const parameterRule = z.union([rule, z.strictObject({ correct: rule, error: rule })]);
export type ParameterRule = z.output<typeof parameterRule>;

const column = z.coerce.string();

export const spellingsOf = (family: TrialFamily, name: string): string[] => [
  name,
  ...(family.parameters[name].aliases ?? []),
];

export const hasState = ({ state, update }: TrialFamily): boolean => !!state && !!update;

/** The name of the learning rate. */
export const rateName = (family: TrialFamily): string =>
  Object.keys(family.parameters).some((name) => spellingsOf(family, name).includes('rate'))
    ? 'learningRate'
    : 'rate';

/** A family's description with the learning rate among its parameters. */
export const withRate = (family: TrialFamily): TrialFamily => ({
  ...family,
  parameters: { ...family.parameters, [rateName(family)]: { link: 'probit', per: 'trial' } },
});

const sequence = { by: z.array(column).optional(), order: column.optional() };

/** A family's convention may have one of these names, and then its meaning wins. */
export const yieldingKeys = {
  deadline: z.union([positive, z.string()]).optional(),
  window: z
    .strictObject({ min: z.number().min(0).optional(), max: positive.optional() })
    .optional(),
  withheld: level.optional(),
  learning: z
    .strictObject({
      feedback: column,
      ...sequence,
      initial: z.number().optional(),
      payoffs: z.record(z.string(), column).optional(),
    })
    .optional(),
  sequence: z.strictObject(sequence).optional(),
  split: z.array(column).optional(),
};

/** The keys of a model file for this family. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type
export function responseTimeKeys(family: TrialFamily) {
  const names = Object.keys(family.parameters).flatMap((name) => spellingsOf(family, name));
  const conventions = Object.entries(family.conventions ?? {}).map(([key, values]) => [
    key,
    z.enum(values).optional(),
  ]);
  return z.strictObject({
    ...commonKeys,
    columns: keyed(
      ['subject', 'rt', 'response', 'stimulus', ...(family.columns ?? [])],
      column,
    ).optional(),
    rtUnit: z.enum(['s', 'ms']).optional(),
    responses: z.array(level).min(2).optional(),
    parameters: keyed(names, parameterRule),
    links: keyed(names, linkKey).optional(),
    bounds: keyed(
      names,
      z.strictObject({ min: z.number().optional(), max: z.number().optional() }),
    ).optional(),
    floor: z.number().min(0).lt(1).optional(),
    contaminant: z
      .strictObject({
        share: z.union([z.number().min(0).lt(1), z.string()]),
        range: z.array(z.number().min(0)).length(2).optional(),
      })
      .optional(),
    ...yieldingKeys,
    ...groupKeys,
    ...(Object.fromEntries(conventions) as Record<never, never>),
  });
}

export type ResponseTimeKeys = z.output<ReturnType<typeof responseTimeKeys>>;

export interface TrialKeys {
  keys: ResponseTimeKeys;
  conventions: Conventions;
  /** The family, with the learning rate if the model learns. */
  described: TrialFamily;
}

export function readKeys(written: Keys, family: TrialFamily, label: string): TrialKeys {
  const own = family.conventions ?? {};
  const described = written.learning !== undefined && !own.learning ? withRate(family) : family;
  const parsed: Keys = parseKeys(responseTimeKeys(described), written, label);
  const conventions = Object.fromEntries(
    Object.entries(own).map(([key, [usual]]) => [key, (parsed[key] as string) ?? usual]),
  );
  for (const key of Object.keys(own)) delete parsed[key];
  const keys = parsed as ResponseTimeKeys;
  const timeless = family.kind === 'choice';
  const faults: [unknown, string][] = [
    [
      keys.learning && hasState(family),
      `${family.name} has a state of its own, which does its learning. Remove learning, and give by and order under sequence.`,
    ],
    [
      keys.sequence && !hasState(family),
      'sequence orders the trials of a family with a state. For learning, give by and order under learning.',
    ],
    [
      keys.contaminant?.range && timeless,
      `${family.name} has no times, so contaminant takes only a share.`,
    ],
    [keys.contaminant && !keys.contaminant.range && !timeless, 'contaminant.range is missing.'],
  ];
  const fault = faults.find(([found]) => found);
  if (fault) throw new InputError(`${label}: ${fault[1]}`);
  return { keys, conventions, described };
}
