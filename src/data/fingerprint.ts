import { createHash } from 'node:crypto';
import { compareText } from './names.js';

function sortKeys(_: string, value: unknown): unknown {
  if (typeof value === 'number' && !Number.isFinite(value)) return String(value);
  if (typeof value === 'function') return value.toString();
  if (typeof value !== 'object' || !value || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => compareText(a, b)));
}

/** 128 bits of SHA-256 over typed arrays and plain data. The order of keys does not count. */
export function digest(parts: readonly unknown[]): string {
  const hash = createHash('sha256');
  for (const part of parts) {
    const bytes = ArrayBuffer.isView(part)
      ? new Uint8Array(part.buffer, part.byteOffset, part.byteLength)
      : Buffer.from(JSON.stringify(part ?? null, sortKeys));
    hash.update(`${bytes.length}:`).update(bytes);
  }
  return hash.digest('hex').slice(0, 32);
}

/** Of outcomes in any order, each written as one string. */
export const fingerprint = (outcomes: readonly string[]): string => digest([outcomes.toSorted()]);
