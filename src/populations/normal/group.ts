/** The keys of a model file that describe the group: pooling, priors, covariance and `groups`. */
import { z } from 'zod';
import type { Factor } from '../../data/factor.js';
import { quote, suggest } from '../../data/names.js';
import { rowsByCode } from '../../data/order.js';
import { AbsentNameError, InputError } from '../../errors.js';
import type { Keys } from '../../model-file/file.js';
import { type CodedFormula, codeFormula, contrastsKey } from '../../model-file/formula/coding.js';
import type { Lookup } from '../../model-file/formula/variables.js';
import { normalPrior, positive } from '../../model-file/keys.js';
import type { GroupPrior, HuangWand, Link } from './prior.js';

export const linkKey = z.union([
  z.enum(['log', 'identity', 'probit']),
  z.strictObject({
    between: z
      .tuple([z.number(), z.number()])
      .refine(([low, high]) => low < high, 'needs the least value, then the greatest.'),
  }),
]);

export const groupKeys = {
  contrasts: contrastsKey,
  groups: z.record(z.string(), z.string()).optional(),
  shared: z.array(z.string()).optional(),
  pooling: z.enum(['partial', 'none', 'full']).optional(),
  covariance: z
    .union([z.enum(['full', 'diagonal']), z.array(z.union([z.string(), z.array(z.string())]))])
    .optional(),
  priors: z
    .strictObject({
      mu: z.record(z.string(), normalPrior).optional(),
      covariance: z
        .strictObject({
          distribution: z.enum(['huang-wand', 'half-normal']).optional(),
          df: positive.optional(),
          scale: z.union([positive, z.record(z.string(), positive)]).optional(),
        })
        .optional(),
    })
    .optional(),
};

type GroupKeys = z.output<z.ZodObject<typeof groupKeys>>;

export interface Effect {
  name: string;
  link: Link;
  /** The spellings of its parameter, each of which covers all of the parameter's effects. */
  parameter: string[];
}

export interface Group {
  prior: GroupPrior;
  formulas: CodedFormula[];
  /** The group's keys, spelt out. */
  resolved: Keys;
}

const namesOf = (effect: Effect): string[] => [effect.name, ...effect.parameter];

/** For each list of names, most specific first, the value under the first that is given. */
function assign<Value>(
  entries: [string, Value][],
  candidates: string[][],
  place: string,
): (Value | undefined)[] {
  const valid = [...new Set(candidates.flat())];
  const given = new Map<string, Value>();
  for (const [key, value] of entries) {
    const name = valid.includes(key) ? key : key.replace(/\s*([[:\]])\s*/g, '$1');
    if (!valid.includes(name)) {
      throw new AbsentNameError(
        place,
        key,
        `${place}: there is no effect ${quote(key)}. ${suggest(key, valid)}`,
      );
    }
    if (given.has(name)) throw new InputError(`${place} names ${name} twice.`);
    given.set(name, value);
  }
  return candidates.map((names) => given.get(names.find((name) => given.has(name)) ?? ''));
}

/** An effect that no list names is independent of all others. */
function readBlocks(key: GroupKeys['covariance'], effects: Effect[], label: string): number[][] {
  const all = effects.map((_, d) => d);
  if (key === undefined || key === 'full') return [all];
  if (key === 'diagonal') return all.map((d) => [d]);
  const lists = key.some(Array.isArray) ? key.map((list) => [list].flat()) : [key.flat()];
  const entries = lists.flatMap((list, i) => list.map((name): [string, number] => [name, i]));
  const owners = assign(entries, effects.map(namesOf), `${label}: covariance`);
  return all
    .map((d) => (owners[d] === undefined ? [d] : all.filter((k) => owners[k] === owners[d])))
    .filter((block, d) => block[0] === d);
}

/** The effects that have an SD between subjects. */
function readVarying(keys: GroupKeys, effects: Effect[], label: string): number[] {
  const { shared = [], groups = {}, pooling = 'partial' } = keys;
  const joining = shared.length ? 'shared' : Object.keys(groups).length ? 'groups' : undefined;
  if (pooling === 'none' && joining) {
    throw new InputError(
      `${label}: pooling: none fits each subject alone, but ${joining} ties subjects together. ` +
        'Remove one of the two.',
    );
  }
  const entries = shared.map((name): [string, true] => [name, true]);
  const isShared = assign(entries, effects.map(namesOf), `${label}: shared`);
  return pooling === 'partial' ? [...effects.keys()].filter((d) => !isShared[d]) : [];
}

/** The prior of Σ over the effects that vary, and its two keys spelt out. */
function readSpread(
  keys: GroupKeys,
  effects: Effect[],
  varying: number[],
  label: string,
): { spread: HuangWand; covariance: unknown; covariancePrior: Keys } {
  const { distribution, df, scale = 1 } = keys.priors?.covariance ?? {};
  const place = `${label}: priors.covariance`;
  const scales =
    typeof scale === 'number'
      ? effects.map(() => scale)
      : assign(Object.entries(scale), effects.map(namesOf), `${place}.scale`).map(
          (own) => own ?? 1,
        );
  const blocks = readBlocks(keys.covariance, effects, label)
    .map((block) => block.filter((d) => varying.includes(d)))
    .filter(({ length }) => length);
  const halfNormal = distribution === 'half-normal';
  if (halfNormal && df !== undefined) {
    throw new InputError(`${place}: a half-normal has no df. Remove it, or the distribution.`);
  }
  if (halfNormal && blocks.length < varying.length) {
    throw new InputError(
      `${place}: half-normal is a prior for SDs without correlations. Add covariance: diagonal.`,
    );
  }
  const nameOf = (d: number): string => effects[d].name;
  return {
    spread: { df: halfNormal ? Infinity : (df ?? 2), scales, blocks },
    covariance: Array.isArray(keys.covariance)
      ? blocks.map((block) => block.map(nameOf))
      : (keys.covariance ?? 'full'),
    covariancePrior: {
      ...(halfNormal ? { distribution } : { df: df ?? 2 }),
      scale:
        typeof scale === 'number'
          ? scale
          : Object.fromEntries(varying.map((d) => [nameOf(d), scales[d]])),
    },
  };
}

/** A formula of between-subject columns, with each of its columns' values by subject. */
function betweenSubjects(
  formula: CodedFormula,
  subjects: Factor,
  place: string,
): { label: string[]; base: boolean; values: number[] }[] {
  const rows = rowsByCode(subjects.codes, subjects.levels.length);
  for (const { name, codes, covariate } of formula.variables) {
    const values = codes ?? covariate;
    const subject = rows.findIndex(
      (own) => !values || own.some((r) => values[r] !== values[own[0]]),
    );
    if (subject < 0) continue;
    throw new InputError(
      `${place}: ${name} varies within subject ${quote(subjects.levels[subject])}. ` +
        'Only between-subject columns go under groups; the others go under parameters.',
    );
  }
  return formula.columns
    .map(({ label, base, weight, covariates }) => ({
      label,
      base,
      values: rows.map(([row]) =>
        covariates.reduce(
          (product, { covariate }) => product * covariate![row],
          weight({ row, accumulator: 0, response: 0 }),
        ),
      ),
    }))
    .filter(({ values }) => values.some(Boolean));
}

export function readGroup(
  keys: GroupKeys,
  effects: Effect[],
  subjects: Factor,
  lookup: Lookup,
  label: string,
): Group {
  const { groups = {}, contrasts = {}, priors = {}, pooling = 'partial' } = keys;
  const formulas: CodedFormula[] = [];
  const designs = Object.entries(groups).map(([name, text]) => {
    const place = `${label}: groups.${name}`;
    formulas.push(codeFormula(text, lookup, contrasts, place));
    return [name, betweenSubjects(formulas.at(-1)!, subjects, place)] as const;
  });
  const oneMean = [{ label: [], base: true, values: subjects.levels.map(() => 1) }];
  const terms = assign(
    designs.map(([name, design]) => [name, design]),
    effects.map(namesOf),
    `${label}: groups`,
  ).flatMap((design = oneMean, effect) =>
    design.map(({ label: parts, base, values }) => {
      const name = effects[effect].name + (parts.length ? `@${parts.join(':')}` : '');
      // A group's own mean has the effect's prior. A slope or a contrast has N(0, 1).
      return { name, effect, values, names: [name, ...(base ? namesOf(effects[effect]) : [])] };
    }),
  );
  const means = assign(
    Object.entries(priors.mu ?? {}),
    terms.map(({ names }) => names),
    `${label}: priors.mu`,
  );
  const coefficients = terms.map(({ name, effect }, q) => {
    const { mean = 0, sd = 1 } = means[q] ?? {};
    return { name, effect, mean, sd };
  });
  const covariates = new Float64Array(subjects.levels.length * terms.length);
  terms.forEach(({ values }, q) =>
    values.forEach((x, j) => (covariates[j * terms.length + q] = x)),
  );

  const varying = readVarying(keys, effects, label);
  const { spread, covariance, covariancePrior } = readSpread(keys, effects, varying, label);
  const shared = effects.flatMap(({ name }, d) => (varying.includes(d) ? [] : name));
  return {
    prior: {
      effects: effects.map(({ name, link }) => ({ name, link })),
      coefficients,
      covariates,
      ...spread,
      ...(pooling === 'none' && { separate: true }),
    },
    formulas,
    resolved: {
      ...(designs.length && { groups }),
      ...(pooling === 'partial' ? shared.length && { shared } : { pooling }),
      ...(varying.length && { covariance }),
      priors: {
        mu: Object.fromEntries(coefficients.map(({ name, mean, sd }) => [name, { mean, sd }])),
        ...(varying.length && { covariance: covariancePrior }),
      },
    },
  };
}
