/** How the host and the shaders lay out their buffers. All hold 32-bit words. */
import type { Routine } from '../routine/routine.js';

export const WORKGROUP = 64;

/** The storage buffers, in the order of their bindings. The uniforms follow them. */
export const BINDINGS = {
  /** [workgroups, slots, WORKGROUP]: all that each thread holds, so that neighbours read together. */
  memory: 'read_write',
  /** The two words of `STATUS`, and then what goes back to the host. */
  results: 'read_write',
  /** A record for each piece of a launch, the records of `COLLECT`, and what those point to. */
  given: 'read',
  /** The routine's tables, which stay from one wave to the next. */
  tables: 'read',
  /** The trials. */
  data: 'read',
} as const;

export type Binding = keyof typeof BINDINGS;

/** WGSL has no literal for ∞ or NaN, and a `zero` that it cannot see keeps it from reordering sums. */
export const UNIFORMS = {
  threads: 'i32',
  pieces: 'i32',
  /** The operations after which a thread stops, to go on in the next dispatch. */
  fuel: 'i32',
  slots: 'i32',
  outputs: 'i32',
  totals: 'i32',
  zero: 'u32',
  NAN: 'f32',
  INFINITY: 'f32',
} as const;

/** Counted by the first lane of each part: the parts that have ended, and the most work of any. */
export const STATUS = { ended: 0, operations: 1, length: 2 };

/** A piece's record. The address of each of the routine's tables and inputs follows, by its position. */
export const PIECE = { firstThread: 0, lanes: 1, firstPart: 2, seeds: 3, offsets: 4, arrays: 5 };

/** The record of one output or total of one piece. An item is one number of the result. */
export const COLLECT = { firstItem: 0, firstThread: 1, lanes: 2, slot: 3, length: 4, to: 5 };
export const COLLECT_WORDS = Object.keys(COLLECT).length;

/** In place of the address of offsets that a launch does not have. */
export const NO_OFFSETS = -1;

export const pieceWords = ({ arrays }: Routine): number => PIECE.arrays + arrays.length;

/** Hands out a thread's slots. */
export class Slots {
  count = 0;

  take(length = 1): number {
    return (this.count += length) - length;
  }
}

/** A thread's word, in a shader that has defined `base`. */
export const word = (slot: number | string): string =>
  `memory[base + ${typeof slot === 'number' ? slot * WORKGROUP : `(${slot}) * ${WORKGROUP}`}]`;
export const real = (bits: string): string => `bitcast<f32>(${bits})`;
export const whole = (bits: string): string => `bitcast<i32>(${bits})`;
export const store = (slot: number | string, value: string): string =>
  `${word(slot)} = bitcast<u32>(${value});`;

/** What every shader starts with. */
export function declarations(resultType: string): string {
  const buffers = Object.entries(BINDINGS).map(
    ([name, access], i) =>
      `@group(0) @binding(${i}) var<storage, ${access}> ${name}: ` +
      `array<${name === 'results' ? resultType : 'u32'}>;`,
  );
  return `
    struct Uniforms { ${Object.entries(UNIFORMS).map(([name, type]) => `${name}: ${type}`)} }
    ${buffers.join('\n')}
    @group(0) @binding(${buffers.length}) var<uniform> uniforms: Uniforms;

    fn baseOf(thread: i32) -> i32 {
      return thread / ${WORKGROUP} * uniforms.slots * ${WORKGROUP} + thread % ${WORKGROUP};
    }

    // The address of the last of the records whose first word is at most the item.
    fn recordOf(item: i32, start: i32, count: i32, width: i32) -> i32 {
      var low = 0;
      var high = count;
      while (high - low > 1) {
        let middle = (low + high) / 2;
        if (${whole('given[start + middle * width]')} <= item) { low = middle; } else { high = middle; }
      }
      return start + low * width;
    }`;
}
