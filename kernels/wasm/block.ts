import { get, int, simd, storeAt, Writer, type Code, type Locals } from './encode.js';
import type { Target } from './module.js';
import { LANE_SELECT, MULTIPLY_ADD, NEGATIVE_MULTIPLY_ADD } from './relaxed.js';

/** Opcodes on four lanes. `pmin` and `pmax` pass on a NaN in their first operand only. */
const OPCODES = {
  less: 0x43,
  lessEqual: 0x45,
  and: 0x4e,
  andNot: 0x4f,
  or: 0x50,
  xor: 0x51,
  bitSelect: 0x52,
  floor: 0x68,
  shiftLeft: 0xab,
  shiftRight: 0xac,
  shiftRightUnsigned: 0xad,
  addInteger: 0xae,
  subInteger: 0xb1,
  sqrt: 0xe3,
  add: 0xe4,
  sub: 0xe5,
  mul: 0xe6,
  div: 0xe7,
  pmin: 0xea,
  pmax: 0xeb,
  toFloat: 0xfa,
};

/**
 * An instruction, whose result is kept in a local; or code that pushes a value at each use. An
 * invariant one is loaded once a call instead: V8 moves a block's loads to its start, where
 * hundreds of constants would be copied to the stack for every trial.
 */
export type Value = { push: Code; invariant?: boolean } | Instruction;

interface Instruction {
  opcode: Code;
  args: Value[];
  /** The uses of its result that have yet to be written. */
  uses: number;
  /** The local that holds its result. */
  home: number;
  /** A store has no result. */
  stores: boolean;
}

function countUse(value: Value): void {
  if (!('push' in value)) value.uses++;
}

const scratch = new DataView(new ArrayBuffer(4));

/** Straight-line vector code. */
export class Block {
  private readonly instructions: Instruction[] = [];

  constructor(private readonly target: Target) {}

  bits(pattern: number): Value {
    return { push: this.target.constant(pattern | 0), invariant: true };
  }

  number(value: number): Value {
    scratch.setFloat32(0, value);
    return this.bits(scratch.getInt32(0));
  }

  private record(opcode: Code, operands: (Value | number)[], stores = false): Value {
    const args = operands.map((arg) => (typeof arg === 'number' ? this.number(arg) : arg));
    args.forEach(countUse);
    const instruction = { opcode, args, uses: 0, home: 0, stores };
    this.instructions.push(instruction);
    return instruction;
  }

  op(name: keyof typeof OPCODES, ...args: (Value | number)[]): Value {
    return this.record(simd(OPCODES[name]), args);
  }

  shift(
    name: 'shiftLeft' | 'shiftRight' | 'shiftRightUnsigned',
    value: Value,
    places: number,
  ): Value {
    return this.op(name, value, { push: int(places) });
  }

  /** Evaluates `code` once, however often the value is used. */
  once(code: Code): Value {
    return this.record(code, []);
  }

  store(base: Code, offset: number, value: Value): void {
    this.record(storeAt(offset), [{ push: base }, value], true);
  }

  /** a · b + c */
  multiplyAdd(a: Value, b: Value | number, c: Value | number): Value {
    if (this.target.relaxed) return this.record(MULTIPLY_ADD, [a, b, c]);
    return this.op('add', this.op('mul', a, b), c);
  }

  /** c − a · b */
  multiplySubtract(a: Value, b: Value | number, c: Value): Value {
    if (this.target.relaxed) return this.record(NEGATIVE_MULTIPLY_ADD, [a, b, c]);
    return this.op('sub', c, this.op('mul', a, b));
  }

  select(mask: Value, then: Value | number, otherwise: Value | number): Value {
    const opcode = this.target.relaxed ? LANE_SELECT : simd(OPCODES.bitSelect);
    return this.record(opcode, [then, otherwise, mask]);
  }

  /** The block's code, which ends by setting the `destinations` to the `outputs`, all at once. */
  emit(locals: Locals, destinations: number[] = [], outputs: Value[] = []): Code {
    const writer = new Writer();
    const free: number[] = [];
    function push(value: Value): void {
      if (!('push' in value)) {
        writer.access('get', value.home);
        if (--value.uses === 0) free.push(value.home);
      } else if (value.invariant) writer.access('get', locals.invariant(value.push));
      else writer.write(value.push);
    }
    outputs.forEach(countUse);
    this.instructions.forEach((instruction) => {
      instruction.args.forEach(push);
      writer.write(instruction.opcode);
      if (instruction.stores) return;
      instruction.home = free.pop() ?? locals.vector();
      writer.access('set', instruction.home);
    });
    outputs.forEach(push);
    destinations.toReversed().forEach((destination) => writer.access('set', destination));
    return writer.bytes();
  }
}

export const local = (index: number): Value => ({ push: get(index) });
