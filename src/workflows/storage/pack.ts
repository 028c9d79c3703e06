/**
 * The binary format of checkpoints, plans and shards:
 *
 *     is-squared KIND VERSION SHA-256 \n  JSON \n  the bytes of typed arrays, little-endian
 *
 * The hash covers all that follows the first line, and from version 2 the version too. In the JSON,
 * every array starts with a tag:
 * ["list", ...items], ["number", "-Infinity"], ["undefined"], or [array type, offset, bytes].
 */

import { InputError } from '../../errors.js';
import { sha256 } from '../../node/hash.js';
import { exists, readBytes, writeAtomically } from '../../node/files.js';
import { FormatVersionError } from './version-error.js';

/** Results have a version of their own. For version 1, see format-1.ts. */
const PACK_VERSION = 2;

export interface Unpacked<T> {
  version: number;
  contents: T;
}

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

const hashOf = (version: number, body: Buffer): string =>
  sha256([version > 1 ? `${version}` : '', body]);

const mapValues = (object: object, change: (value: unknown) => unknown): object =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));

export function pack(kind: PackKind, contents: unknown, version: number = PACK_VERSION): Buffer {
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
    Buffer.from(`is-squared ${kind} ${version} ${hashOf(version, body)}\n`),
    body,
  ]);
}

/** Identifies the contents. Stored files hold such hashes, so it is the same in every version. */
export const packHash = (kind: PackKind, contents: unknown): string =>
  sha256([pack(kind, contents, 1)]);

export function unpack<T>(kind: PackKind, bytes: Buffer, file: string): Unpacked<T> {
  const heading = /^is-squared (\w+) (\d+) (\w+)\n/.exec(bytes.toString('latin1', 0, 128));
  if (!heading) throw new DamagedFileError(`${file} is damaged, or was not written by is-squared.`);
  const [line, storedKind, digits, hash] = heading;
  const version = Number(digits);
  if (version < 1 || version > PACK_VERSION)
    throw new FormatVersionError(file, version, PACK_VERSION);
  const body = bytes.subarray(line.length);
  if (hashOf(version, body) !== hash)
    throw new DamagedFileError(`${file} is damaged or cut short.`);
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
  return { version, contents: decode(JSON.parse(body.toString('utf8', 0, binary))) as T };
}

export function writePack(file: string, kind: PackKind, contents: unknown): void {
  writeAtomically(file, pack(kind, contents));
}

export function readPack<T>(file: string, kind: PackKind): Unpacked<T> {
  return unpack(kind, readBytes(file), file);
}

/** Nothing if the file is missing or damaged. */
export function readIntactPack<T>(
  file: string,
  kind: PackKind,
  onDamage: (message: string) => void,
): Unpacked<T> | undefined {
  if (!exists(file)) return undefined;
  try {
    return readPack<T>(file, kind);
  } catch (error) {
    if (!(error instanceof DamagedFileError)) throw error;
    onDamage(error.message);
    return undefined;
  }
}
