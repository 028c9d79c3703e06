import { sha256 } from '../node/hash.js';
import { compareText } from './names.js';

function sortKeys(_: string, value: unknown): unknown {
  if (typeof value === 'number' && !Number.isFinite(value)) return String(value);
  if (typeof value === 'function') return value.toString();
  if (typeof value !== 'object' || !value || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => compareText(a, b)));
}

/** 128 bits of SHA-256 over typed arrays and plain data. The order of keys does not count. */
export function digest(parts: readonly unknown[]): string {
  const pieces = parts.flatMap((part) => {
    const bytes = ArrayBuffer.isView(part)
      ? new Uint8Array(part.buffer, part.byteOffset, part.byteLength)
      : new TextEncoder().encode(JSON.stringify(part ?? null, sortKeys));
    return [`${bytes.length}:`, bytes];
  });
  return sha256(pieces).slice(0, 32);
}

/** Of outcomes in any order, each written as one string. */
export const fingerprint = (outcomes: readonly string[]): string => digest([outcomes.toSorted()]);
