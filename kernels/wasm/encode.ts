/** The part of WebAssembly's binary format that the kernels use. Code is nested arrays of bytes. */

export type Code = number | Uint8Array | Code[];

function unsigned(value: number): Code {
  return value < 128 ? value : [(value & 127) | 128, unsigned(value >>> 7)];
}

function signed(value: number): Code {
  return value >= -64 && value < 64 ? value & 127 : [(value & 127) | 128, signed(value >> 7)];
}

export const simd = (opcode: number): Code => [0xfd, unsigned(opcode)];

export const get = (local: number): Code => [0x20, unsigned(local)];
export const set = (local: number, value: Code): Code => [value, 0x21, unsigned(local)];

/** The address of the module's own memory. */
export const BASE: Code = [0x23, 0];

export const int = (value: number): Code => [0x41, signed(value)];
export const advance = (local: number, bytes: number): Code =>
  set(local, [get(local), int(bytes), ADD_INTEGERS]);

export const loadInt = (base: Code, offset = 0): Code => [base, 0x28, 2, unsigned(offset)];
export const load = (base: Code, offset = 0): Code => [base, simd(0), 4, unsigned(offset)];
/** One float32 into all four lanes. */
export const loadSplat = (base: Code, offset = 0): Code => [base, simd(9), 2, unsigned(offset)];
export const storeAt = (offset: number): Code => [simd(11), 4, unsigned(offset)];
export const store = (base: Code, offset: number, value: Code): Code => [
  base,
  value,
  storeAt(offset),
];

const UPPER_HALF = [8, 9, 10, 11, 12, 13, 14, 15];

/** Two of a local's float32 lanes as float64. Half 0 is lanes 0 and 1. */
export function widen(local: number, half: number): Code {
  const lanes = half ? [get(local), get(local), simd(13), UPPER_HALF, UPPER_HALF] : get(local);
  return [lanes, simd(0x5f)];
}

export const addDoubles = (a: Code, b: Code): Code => [a, b, simd(0xf0)];

/** Runs `body`, at least once, moving `pointer` on by `step` while it is below `end`. */
export function repeat(pointer: number, step: number, end: Code, body: Code): Code {
  return [0x03, 0x40, body, advance(pointer, step), get(pointer), end, 0x49, 0x0d, 0, 0x0b];
}

export const ADD_INTEGERS = 0x6a;
export const MULTIPLY_INTEGERS = 0x6c;
/** A float32 that holds a whole number, as an integer. */
export const loadWhole = (base: Code): Code => [base, 0x2a, 2, 0, 0xfc, 0];
export const unlessZero = (value: Code, body: Code): Code => [value, 0x04, 0x40, body, 0x0b];

/** Calls the module's routine at this position. Function 0 is the imported callback. */
export const call = (routine: number, args: Code): Code => [args, 0x10, unsigned(routine + 1)];
export const callBack = (argument: Code): Code => [argument, 0x10, 0];

const I32 = 0x7f;
const V128 = 0x7b;

/** A function's locals. Its parameters are integers, and come first. */
export class Locals {
  readonly types: number[] = [];

  /** Runs before the body. */
  readonly prologue: Code[] = [];
  private readonly invariants = new Map<Code, number>();

  constructor(readonly parameters: number) {}

  integer(): number {
    return this.parameters + this.types.push(I32) - 1;
  }
  vector(): number {
    return this.parameters + this.types.push(V128) - 1;
  }
  /** A local that holds what `code` pushes at the start. */
  invariant(code: Code): number {
    if (!this.invariants.has(code)) {
      this.invariants.set(code, this.vector());
      this.prologue.push(set(this.invariants.get(code)!, code));
    }
    return this.invariants.get(code)!;
  }
  vectors(count: number): number[] {
    return Array.from({ length: count }, () => this.vector());
  }
}

/** A function with no result. */
export interface Routine {
  locals: Locals;
  body: Code;
}

/** Bytes, written one after another. */
export class Writer {
  private buffer = new Uint8Array(256);
  private length = 0;

  private makeRoom(bytes: number): void {
    if (this.length + bytes <= this.buffer.length) return;
    const old = this.buffer;
    this.buffer = new Uint8Array(2 * (this.length + bytes));
    this.buffer.set(old);
  }

  write(code: Code): this {
    if (typeof code === 'number') {
      this.makeRoom(1);
      this.buffer[this.length++] = code;
    } else if (Array.isArray(code)) {
      for (let i = 0; i < code.length; i++) this.write(code[i]);
    } else {
      this.makeRoom(code.length);
      this.buffer.set(code, this.length);
      this.length += code.length;
    }
    return this;
  }

  /** As `get` and `set`, which make up most of a module, but with no arrays. */
  access(kind: 'get' | 'set', local: number): void {
    this.makeRoom(4);
    this.buffer[this.length++] = kind === 'get' ? 0x20 : 0x21;
    for (; local >= 128; local >>>= 7) this.buffer[this.length++] = (local & 127) | 128;
    this.buffer[this.length++] = local;
  }

  bytes(): Uint8Array {
    return this.buffer.subarray(0, this.length);
  }
}

const flatten = (code: Code): Uint8Array => new Writer().write(code).bytes();
const list = (items: Code[] | Uint8Array): Code => [unsigned(items.length), items];
const sized = (code: Code): Code => list(flatten(code));
const text = (name: string): Code => list(Buffer.from(name));
const section = (id: number, items: Code[]): Code => [id, sized(list(items))];

/** 2 GB, so that addresses are positive 32-bit integers. */
export const MOST_PAGES = 2 ** 15 - 1;

/** A module that imports `kernel.memory`, `.base` and `.callback`, and exports the routines. */
export function encodeModule(routines: Record<string, Routine>): Uint8Array {
  const all = Object.values(routines);
  const signature = ({ locals }: Routine): Code => [
    [0x60, list(new Array<number>(locals.parameters).fill(I32))],
    list([]),
  ];
  const definition = ({ locals, body }: Routine): Code =>
    sized([list(locals.types.map((type) => [1, type])), locals.prologue, body, 0x0b]);
  const exported = Object.keys(routines).map((name, i) => [text(name), 0, unsigned(i + 1)]);
  const imported = [
    [text('kernel'), text('memory'), 2, 3, 0, unsigned(MOST_PAGES)],
    [text('kernel'), text('base'), 3, I32, 0],
    [text('kernel'), text('callback'), 0, unsigned(all.length)],
  ];
  return flatten([
    [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0],
    section(1, [...all, { locals: new Locals(1), body: [] }].map(signature)),
    section(2, imported),
    section(3, [...all.keys()].map(unsigned)),
    section(7, exported),
    section(10, all.map(definition)),
  ]);
}
