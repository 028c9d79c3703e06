import { isKeys } from '../../model-file/file.js';
import type { Model } from '../../model-file/model.js';

/** What must stay the same for stored blocks to belong to a run. */
export interface Identity {
  digest: string;
  fingerprint: string;
  /** The resolved model, only to say what changed. */
  model: Record<string, unknown>;
  /** By the name of their flag. */
  options: Record<string, unknown>;
}

export function identityOf(model: Model, options: Record<string, unknown>): Identity {
  // The data may move, and the model may be renamed.
  const keys = Object.entries(model.resolved).filter(([key]) => key !== 'data' && key !== 'name');
  return {
    digest: model.digest,
    fingerprint: model.data.fingerprint,
    model: JSON.parse(JSON.stringify(Object.fromEntries(keys))),
    options,
  };
}

function differences(before: unknown, after: unknown, path: string): string[] {
  const [was, is] = [before, after].map((value) => JSON.stringify(value) ?? 'not given');
  if (was === is) return [];
  if (!isKeys(before) || !isKeys(after)) return [`${path} was ${was} and is now ${is}`];
  return [...new Set([...Object.keys(before), ...Object.keys(after)])].flatMap((key) =>
    differences(before[key], after[key], path ? `${path}.${key}` : key),
  );
}

/** In words; empty if nothing that matters has changed. */
export function describeChanges(before: Identity, after: Identity): string[] {
  const changes = differences(before.options, after.options, '');
  if (before.fingerprint !== after.fingerprint) {
    changes.push('the data have changed, in a subject, a response or a time');
  }
  if (before.digest !== after.digest) changes.push(...differences(before.model, after.model, ''));
  if (before.digest !== after.digest && changes.length === 0) {
    changes.push("the data have changed in a column that the model uses, or the model's code has");
  }
  return changes.length > 4
    ? [...changes.slice(0, 3), `${changes.length - 3} more changes`]
    : changes;
}
