import { get, int, set, simd, storeAt, type Code, type Locals } from './encode.js';
import type { Heap } from './heap.js';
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
  /** A store has no result. */
  stores?: boolean;
}

/** What code is generated for. */
export interface Target {
  heap: Heap;
  relaxed: boolean;
}

const scratch = new DataView(new ArrayBuffer(4));

/** Straight-line vector code. */
export class Block {
  private readonly instructions: Instruction[] = [];

  constructor(private readonly target: Target) {}

  bits(pattern: number): Value {
    return { push: this.target.heap.constant(pattern | 0), invariant: true };
  }

  number(value: number): Value {
    scratch.setFloat32(0, value);
    return this.bits(scratch.getInt32(0));
  }

  private record(opcode: Code, args: (Value | number)[]): Value {
    const values = args.map((arg) => (typeof arg === 'number' ? this.number(arg) : arg));
    const instruction = { opcode, args: values };
    this.instructions.push(instruction);
    return instruction;
  }

  op(name: keyof typeof OPCODES, ...args: (Value | number)[]): Value {
    return this.record(simd(OPCODES[name]), args);
  }

  shift(name: 'shiftLeft' | 'shiftRight', value: Value, places: number): Value {
    return this.op(name, value, { push: int(places) });
  }

  /** Evaluates `code` once, however often the value is used. */
  once(code: Code): Value {
    return this.record(code, []);
  }

  /** Stores happen in any order, so a block must not read what it writes. */
  store(base: Code, offset: number, value: Value): void {
    this.instructions.push({
      opcode: storeAt(offset),
      args: [{ push: base }, value],
      stores: true,
    });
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

  /**
   * Orders instructions by their distance from the end. Independent chains are then interleaved,
   * which the processor cannot do for itself over hundreds of instructions.
   */
  private schedule(): Instruction[] {
    const distance = new Map<Value, number>();
    for (const instruction of this.instructions.toReversed()) {
      const own = distance.get(instruction) ?? 0;
      distance.set(instruction, own);
      for (const arg of instruction.args) {
        distance.set(arg, Math.max(distance.get(arg) ?? 0, own + 1));
      }
    }
    return this.instructions.toSorted((a, b) => distance.get(b)! - distance.get(a)!);
  }

  /** The block's code, which ends by setting the `destinations` to the `outputs`, all at once. */
  emit(locals: Locals, destinations: number[] = [], outputs: Value[] = []): Code {
    const order = this.schedule();
    const lastUse = new Map<Value, Instruction | undefined>();
    for (const instruction of order) {
      for (const arg of instruction.args) lastUse.set(arg, instruction);
    }
    for (const output of outputs) lastUse.set(output, undefined);

    const homes = new Map<Value, number>();
    const free: number[] = [];
    function push(value: Value): Code {
      if (!('push' in value)) return get(homes.get(value)!);
      return value.invariant ? get(locals.invariant(value.push)) : value.push;
    }
    const code = order.map((instruction) => {
      const operands = instruction.args.map(push);
      for (const arg of instruction.args) {
        if ('push' in arg || lastUse.get(arg) !== instruction) continue;
        free.push(homes.get(arg)!);
        lastUse.delete(arg);
      }
      if (instruction.stores) return [operands, instruction.opcode];
      homes.set(instruction, free.pop() ?? locals.vector());
      return set(homes.get(instruction)!, [operands, instruction.opcode]);
    });
    return [code, outputs.map(push), destinations.toReversed().map((local) => set(local, []))];
  }
}

export const local = (index: number): Value => ({ push: get(index) });
