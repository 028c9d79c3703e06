/** Checking a model file's keys against a schema, with messages that say what to write. */
import { z } from 'zod';
import { nearest, quote, suggest } from '../data/names.js';
import { InputError } from '../errors.js';

/** A level or a column's name. YAML reads some as numbers or truth values. */
export const level = z.union([z.string(), z.number(), z.boolean()]);

const keepRule = z.union([
  level,
  z.array(level).min(1),
  z.strictObject({
    min: z.number().optional(),
    max: z.number().optional(),
    not: z.array(level).optional(),
  }),
]);

const codes = z.array(z.union([z.string(), z.number()]));
const names = z.array(z.coerce.string());

const readKeys = z.strictObject({
  decimal: z.enum(['.', ',']).optional(),
  header: z.union([z.int().min(1), z.string()]).optional(),
  skip: z.int().min(0).optional(),
  multiline: z.boolean().optional(),
  comments: z.boolean().optional(),
  missing: z.union([codes, z.record(z.string(), codes)]).optional(),
  fullStop: z.enum(['level', 'missing']).optional(),
  lists: z.enum(['first', 'last']).optional(),
  units: z.record(z.string(), z.string()).optional(),
  ignoreCase: z.boolean().optional(),
  sheet: z.union([names.min(1), level.transform((name) => [String(name)])]).optional(),
  fill: names.optional(),
});

/** What `readData` does to the columns before a family sees them. */
export const columnKeys = {
  read: readKeys.optional(),
  levels: z.record(z.string(), z.array(level)).optional(),
  derive: z.record(z.string(), z.union([z.string(), z.number()])).optional(),
  factors: z
    .record(
      z.string(),
      z.strictObject({
        from: z.coerce.string(),
        levels: z.record(z.string(), z.union([level, z.array(level).min(1)])),
      }),
    )
    .optional(),
};

/** The keys of every family. `loadModel` has dealt with `family`, and `readData` checks `data`. */
export const commonKeys = {
  $schema: z.string().optional(),
  name: z.coerce.string().optional(),
  family: z.unknown(),
  data: z.unknown().optional(),
  keep: z.record(z.string(), keepRule).optional(),
  ...columnKeys,
};

export const positive = z.number().positive();

/** A missing half keeps its default. */
export const normalPrior = z.strictObject({ mean: z.number().optional(), sd: positive.optional() });

export const callable = z.custom((value) => typeof value === 'function', 'must be a function.');

/** The same schema under each of the names, and no other key. */
export const keyed = <Schema extends z.ZodType>(
  names: string[],
  schema: Schema,
): z.ZodType<Record<string, z.output<Schema> | undefined>> =>
  z.strictObject(Object.fromEntries(names.map((name) => [name, schema.optional()]))) as never;

const KINDS: Record<string, string> = {
  string: 'text',
  number: 'a finite number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  tuple: 'a list',
  object: 'a set of keys and values',
  record: 'a set of keys and values',
};

function show(value: unknown): string {
  if (typeof value === 'string') return quote(value);
  if (value === null) return 'empty';
  return typeof value === 'object' ? KINDS[Array.isArray(value) ? 'array' : 'object'] : `${value}`;
}

/** What follows the key in a message. Undefined leaves zod's own words. */
function describe(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) return 'is missing.';
  const given = show(issue.input);
  switch (issue.code) {
    case 'unrecognized_keys': {
      const valid = Object.keys((issue.inst as z.ZodObject).shape).filter((key) => key[0] !== '$');
      return `has no key ${quote(issue.keys[0])}. ${suggest(issue.keys[0], valid, 'keys')}`;
    }
    case 'invalid_value': {
      const valid = issue.values.map(String);
      const guess = nearest(String(issue.input), valid);
      const advice = guess ? ` Did you mean ${quote(guess)}?` : '';
      return `is ${given}, but must be ${valid.join(' or ')}.${advice}`;
    }
    case 'invalid_type':
      return `is ${given}, but must be ${KINDS[issue.expected] ?? issue.expected}.`;
    case 'too_small':
      if (issue.origin !== 'number') return `needs at least ${issue.minimum} entries.`;
      return `is ${given}, but must be ${issue.inclusive ? 'at least' : 'above'} ${issue.minimum}.`;
    case 'too_big':
      if (issue.origin !== 'number') return `takes at most ${issue.maximum} entries.`;
      return `is ${given}, but must be ${issue.inclusive ? 'at most' : 'below'} ${issue.maximum}.`;
    default:
      return undefined;
  }
}

/** The issues of each alternative of a union, and of the unions within it. */
function branchesOf({ errors }: z.core.$ZodIssueInvalidUnion): z.core.$ZodIssue[][] {
  return errors.flatMap((issues) => {
    const [first] = issues;
    return first.code === 'invalid_union' && !first.path.length ? branchesOf(first) : [issues];
  });
}

/** The issue to report. A misspelt key goes first, since it is why another seems to be missing. */
function explain(issues: z.core.$ZodIssue[]): {
  path: PropertyKey[];
  message: string;
  expected?: string;
} {
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0];
  if (issue.code === 'invalid_key') return { ...issue, message: issue.issues[0].message };
  if (issue.code !== 'invalid_union' || !issue.errors.length) return issue;
  const branches = branchesOf(issue);
  const attempts = branches.map(explain);
  const meant = branches.findIndex(([{ code, path }]) => code !== 'invalid_type' || path.length);
  const deepest = attempts.find(({ path }) => path.length) ?? attempts[meant];
  if (deepest) return { ...deepest, path: [...issue.path, ...deepest.path] };
  const kinds = branches.map(([first]) => KINDS[(first as { expected: string }).expected]);
  return { path: issue.path, message: `must be ${[...new Set(kinds)].join(', or ')}.` };
}

/** A copy in which the value at `path` is a list of one, if that value is a level. */
function withList(value: unknown, [key, ...rest]: PropertyKey[]): unknown {
  if (key === undefined) return level.safeParse(value).success ? [value] : undefined;
  const inner = withList((value as Record<PropertyKey, unknown> | undefined)?.[key], rest);
  return inner && Object.assign(Array.isArray(value) ? [] : {}, value, { [key]: inner });
}

const FLAT = /^([+-]?\.?inf(inity)?|∞|flat|improper)$/i;

/** `label` names the model in messages. Use `z.strictObject`, so that a misspelt key is caught. */
export function parseKeys<Schema extends z.ZodType>(
  schema: Schema,
  keys: unknown,
  label: string,
): z.output<Schema> {
  const result = schema.safeParse(keys, { error: describe, jitless: true });
  if (result.success) return result.data;
  const { path, message, expected } = explain(result.error.issues);
  const value = path.reduce((inner, key) => (inner as Record<PropertyKey, unknown>)?.[key], keys);
  if (path[0] === 'priors' && typeof value !== 'object' && FLAT.test(String(value))) {
    throw new InputError(
      `${label}: ${path.join('.')} is ${value}, but a prior must be proper. One that is infinitely ` +
        'wide has no normalising constant, so the marginal likelihood would be zero or arbitrary. ' +
        'Give a finite value.',
    );
  }
  // A lone value under a key stands for a list of one. R cannot tell the two apart.
  if (expected === 'array' && typeof path.at(-1) === 'string') {
    const listed = withList(keys, path);
    if (listed) return parseKeys(schema, listed, label);
  }
  throw new InputError(`${label}: ${path.length ? path.join('.') : 'the model'} ${message}`);
}
