/** A model file that lists alternatives, as its dimensions and their combinations. */

import { z } from 'zod';
import { InputError } from '../../errors.js';
import { choiceKeys } from '../../likelihoods/choice/keys.js';
import { applyChanges, isKeys, type Keys, readModelFile } from '../../model-file/file.js';
import { parseKeys } from '../../model-file/keys.js';
import type { LoadOptions } from '../../model-file/load.js';
import { dirname, parse, resolve } from '../../node/paths.js';
import { type Alternative, ruleAlternative } from './alternatives.js';

const MOST_MODELS = 4096;
export const CHOICE_FAMILIES = ['mixed-logit', 'gmnl'] as const;

const status = z.enum(['random', 'fixed', 'absent']);
export const coefficientsKey = z.record(z.string(), z.union([status, z.array(status).min(1)]));
export const familiesKey = z.array(z.enum(CHOICE_FAMILIES)).min(1);
export const classesKey = z.array(choiceKeys.shape.classes.unwrap());
export const nestsKey = z.array(choiceKeys.shape.nests.unwrap());

export interface Axis {
  /** Such as `parameters.b`. */
  key: string;
  /** Such as `b`. */
  name: string;
  path: string[];
  alternatives: Alternative[];
}

export interface Space {
  name: string;
  /** Begins messages. */
  label: string;
  directory: string;
  keys: Keys;
  axes: Axis[];
}

/** One model of a space. */
export interface Point {
  name: string;
  /** [axes]: the position of its alternative. */
  picks: number[];
}

function ruleAxes(value: unknown, path: string[], label: string): Axis[] {
  if (isKeys(value)) {
    return Object.entries(value).flatMap(([key, inner]) => ruleAxes(inner, [...path, key], label));
  }
  if (!Array.isArray(value)) return [];
  const key = path.join('.');
  const name = path[0] === 'parameters' ? path.slice(1).join('.') : key;
  const alternatives = value.map((rule) => ruleAlternative(rule, name, `${label}: ${key}`));
  return [{ key, name, path, alternatives }];
}

function choiceAxes(keys: Keys, label: string): Axis[] {
  const schema = z.object({
    family: Array.isArray(keys.family) ? familiesKey : z.unknown().optional(),
    coefficients: coefficientsKey.optional(),
  });
  const { family, coefficients = {} } = parseKeys(schema, keys, label);
  const axis = (path: string[], values: string[], effects: Record<string, string[]>): Axis => {
    const name = path.at(-1)!;
    const alternatives = values.map((value) => ({
      value,
      text: value,
      title: name === 'family' && path.length === 1 ? value : `${name} ${value}`,
      identity: value,
      features: (effects[value] ?? []).map((effect) => [effect]),
    }));
    return { key: path.join('.'), name, path, alternatives };
  };
  return [
    ...(Array.isArray(family) ? [axis(['family'], family, { gmnl: ['scale varies'] })] : []),
    ...Object.entries(coefficients).map(([name, statuses]) =>
      axis(['coefficients', name], [statuses].flat(), {
        random: [`${name} present`, `${name} random`],
        fixed: [`${name} present`],
      }),
    ),
  ];
}

/** The axes of `classes` and `nests`, where those are lists. */
function structureAxes(keys: Keys, label: string): Axis[] {
  const listed = Object.fromEntries(
    Object.entries(keys).filter(([, value]) => Array.isArray(value)),
  );
  const schema = z.object({ classes: classesKey.optional(), nests: nestsKey.optional() });
  const { classes, nests } = parseKeys(schema, listed, label);
  const ofClasses = (count: number): Alternative => ({
    value: count,
    text: String(count),
    title: count === 1 ? '1 class' : `${count} classes`,
    identity: String(count),
    features: Array.from({ length: count - 1 }, (_, i) => [`${i + 2} or more classes`]),
  });
  const ofNests = (value: NonNullable<typeof nests>[number]): Alternative => {
    const groups = Object.values(value)
      .map((members) => members.map(String).sort().join(' + '))
      .sort();
    const text = groups.join('; ') || 'none';
    const features = groups.map((group) => [`nest of ${group}`]);
    return {
      value,
      text,
      title: groups.length ? `nests ${text}` : 'no nests',
      identity: text,
      features,
    };
  };
  return Object.entries({ classes: classes?.map(ofClasses), nests: nests?.map(ofNests) }).flatMap(
    ([key, alternatives]) => (alternatives ? { key, name: key, path: [key], alternatives } : []),
  );
}

function checkAxis({ key, alternatives }: Axis, label: string): void {
  if (alternatives.length === 0) {
    throw new InputError(`${label}: ${key} is an empty list. Give it at least one alternative.`);
  }
  const seen = new Map<string, string>();
  for (const { identity, text } of alternatives) {
    if (seen.has(identity)) {
      throw new InputError(
        `${label}: ${key} lists "${seen.get(identity)}" and "${text}", which are one model and ` +
          'would double its prior probability. Remove one.',
      );
    }
    seen.set(identity, text);
  }
}

export async function readSpace(input: string | Keys, options: LoadOptions): Promise<Space> {
  const path = typeof input === 'string' ? input : undefined;
  const written = path === undefined ? input : await readModelFile(path);
  if (!isKeys(written))
    throw new InputError('Give the path of a space, or an object with its keys.');
  const keys = await applyChanges(written, options.set ?? []);
  const label = path ?? 'space';
  const share = isKeys(keys.contaminant) ? keys.contaminant.share : undefined;
  const axes = [
    ...(isKeys(keys.parameters) ? ruleAxes(keys.parameters, ['parameters'], label) : []),
    ...(isKeys(keys.groups) ? ruleAxes(keys.groups, ['groups'], label) : []),
    ...ruleAxes(share, ['contaminant', 'share'], label),
    ...choiceAxes(keys, label),
    ...structureAxes(keys, label),
  ];
  for (const axis of axes) checkAxis(axis, label);
  const size = axes.reduce((product, { alternatives }) => product * alternatives.length, 1);
  if (size < 2) {
    throw new InputError(
      `${label} lists no alternatives, so it is one model: use is2 estimate. A space has lines such ` +
        'as "b: [~ 1, ~ condition]" under parameters, or "cost: [random, fixed, absent]" under ' +
        'coefficients.',
    );
  }
  if (size > MOST_MODELS) {
    throw new InputError(
      `${label} has ${size} models, and the limit is ${MOST_MODELS}. List fewer alternatives.`,
    );
  }
  return {
    name: String(keys.name ?? (path ? parse(path).name : 'space')),
    label,
    directory: resolve(path ? dirname(path) : (options.directory ?? '.')),
    keys,
    axes,
  };
}

/** The axes that offer a choice, each with its position among all. */
export const openAxes = ({ axes }: Space): [number, Axis][] =>
  [...axes.entries()].filter(([, { alternatives }]) => alternatives.length > 1);

/** In the order of a reflected Gray code, so that each differs from the last in one axis. */
export function pointsOf(space: Space): Point[] {
  const walk = space.axes.reduce<number[][]>(
    (heads, { alternatives }) =>
      [...alternatives.keys()].flatMap((pick) =>
        (pick % 2 ? heads.toReversed() : heads).map((head) => [...head, pick]),
      ),
    [[]],
  );
  const open = openAxes(space);
  return walk.map((picks) => ({
    picks,
    name: open.map(([a, { alternatives }]) => alternatives[picks[a]].title).join(', '),
  }));
}

export function choicesOf(space: Space, { picks }: Point): Record<string, string> {
  return Object.fromEntries(
    openAxes(space).map(([a, { key, alternatives }]) => [key, alternatives[picks[a]].text]),
  );
}

const withValue = (keys: Keys, [key, ...rest]: string[], value: unknown): Keys => ({
  ...keys,
  [key]: rest.length ? withValue(keys[key] as Keys, rest, value) : value,
});

/** The point as an ordinary model file. */
export function keysAt(space: Space, { name, picks }: Point): Keys {
  const { coefficients, ...keys } = space.axes.reduce<Keys>(
    (chosen, { path, alternatives }, a) => withValue(chosen, path, alternatives[picks[a]].value),
    { ...space.keys, name },
  );
  for (const [term, list] of Object.entries((coefficients ?? {}) as Record<string, string>)) {
    if (list !== 'absent') keys[list] = [keys[list] ?? [], term].flat();
  }
  if (Array.isArray(space.keys.family) && keys.family !== 'gmnl') {
    delete keys.tau;
    delete keys.gamma;
    if (isKeys(keys.priors)) keys.priors = { ...keys.priors, tau: undefined };
  }
  if (Array.isArray(space.keys.classes) && keys.classes === 1) {
    delete keys.classes;
    delete keys.common;
    delete keys.membership;
  }
  return keys;
}
