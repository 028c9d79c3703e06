/**
 * The binary format of checkpoints, plans and shards:
 *
 *     is-squared KIND VERSION SHA-256 \n  JSON \n  the bytes of typed arrays, little-endian
 *
 * The hash covers all that follows the first line. In the JSON, every array starts with a tag:
 * ["list", ...items], ["number", "-Infinity"], ["undefined"], or [array type, offset, bytes].
 */

import { InputError } from '../../errors.js';
import { sha256 } from '../../node/hash.js';
import { FORMAT_VERSION } from '../result/result.js';
import { readBytes, writeAtomically } from '../../node/files.js';
import { FormatVersionError } from './version-error.js';

export type PackKind = 'checkpoint' | 'proposals' | 'tasks' | 'blocks' | 'plan' | 'shard' | 'fit';

/** The file is there, but is not what was written. */
export class DamagedFileError extends InputError {}

const ARRAYS = {
  Float64Array,
  Float32Array,
  Int32Array,
  Uint32Array,
  Int16Array,
  Uint16Array,
  Int8Array,
  Uint8Array,
};

const mapValues = (object: object, change: (value: unknown) => unknown): object =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));

export function pack(kind: PackKind, contents: unknown): Buffer {
  const chunks: Uint8Array[] = [];
  let length = 0;
  const encode = (value: unknown): unknown => {
    if (value === undefined) return ['undefined'];
    if (Object.is(value, -0)) return ['number', '-0'];
    if (typeof value === 'number') return Number.isFinite(value) ? value : ['number', `${value}`];
    if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
    if (Array.isArray(value)) return ['list', ...Array.from(value, encode)];
    const type = Object.prototype.toString.call(value).slice(8, -1);
    if (type === 'Object') return mapValues(value, encode);
    if (!ArrayBuffer.isView(value) || !(type in ARRAYS)) throw new Error(`Cannot store a ${type}.`);
    chunks.push(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
    length += value.byteLength;
    return [type, length - value.byteLength, value.byteLength];
  };
  const json = Buffer.from(`${JSON.stringify(encode(contents))}\n`);
  const body = Buffer.concat([json, ...chunks]);
  return Buffer.concat([
    Buffer.from(`is-squared ${kind} ${FORMAT_VERSION} ${sha256([body])}\n`),
    body,
  ]);
}

/** Identifies the contents. */
export const packHash = (kind: PackKind, contents: unknown): string =>
  sha256([pack(kind, contents)]);

export function unpack<T>(kind: PackKind, bytes: Buffer, file: string): T {
  const heading = /^is-squared (\w+) (\d+) (\w+)\n/.exec(bytes.toString('latin1', 0, 128));
  if (!heading) throw new DamagedFileError(`${file} is damaged, or was not written by is-squared.`);
  const [line, storedKind, version, hash] = heading;
  if (version !== String(FORMAT_VERSION)) throw new FormatVersionError(file, version);
  const body = bytes.subarray(line.length);
  if (sha256([body]) !== hash) throw new DamagedFileError(`${file} is damaged or cut short.`);
  if (storedKind !== kind) throw new DamagedFileError(`${file} is not a ${kind} file.`);
  const binary = body.indexOf('\n') + 1;
  const decode = (value: unknown): unknown => {
    if (typeof value !== 'object' || value === null) return value;
    if (!Array.isArray(value)) return mapValues(value, decode);
    const [tag, start, size] = value;
    if (tag === 'list') return value.slice(1).map(decode);
    if (tag === 'number') return Number(start);
    if (tag === 'undefined') return undefined;
    // The copy is aligned, and does not keep the whole file in memory.
    const copy = new Uint8Array(body.subarray(binary + start, binary + start + size));
    return new ARRAYS[tag as keyof typeof ARRAYS](copy.buffer);
  };
  return decode(JSON.parse(body.toString('utf8', 0, binary))) as T;
}

export function writePack(file: string, kind: PackKind, contents: unknown): void {
  writeAtomically(file, pack(kind, contents));
}

export function readPack<T>(file: string, kind: PackKind): T {
  return unpack(kind, readBytes(file), file);
}
