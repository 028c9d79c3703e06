/** How the host and the shaders lay out their buffers. All hold 32-bit words. */
import type { Routine } from '../routine/routine.js';

/** The lanes of a workgroup, which is what an NVIDIA card runs in step. */
export const LANES = 32;

/** The storage buffers, in the order of their bindings. The uniforms follow them. */
export const BINDINGS = {
  /** [workgroups, slots, LANES]: all that each lane holds, so that neighbours read together. */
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
  /** Of all parts of all pieces, one after another. A lane's place among them is its position. */
  lanes: 'i32',
  pieces: 'i32',
  /** The operations after which a lane stops, to go on in the next dispatch. */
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
export const PIECE = { first: 0, lanes: 1, firstPart: 2, seeds: 3, offsets: 4, arrays: 5 };

/** The record of one output or total of one piece. An item is one number of the result. */
export const COLLECT = { firstItem: 0, first: 1, lanes: 2, slot: 3, length: 4, to: 5 };
export const COLLECT_WORDS = Object.keys(COLLECT).length;

/** In place of the address of offsets that a launch does not have. */
export const NO_OFFSETS = -1;

export const pieceWords = ({ arrays }: Routine): number => PIECE.arrays + arrays.length;

/** Hands out a lane's slots. */
export class Slots {
  count = 0;

  take(length = 1): number {
    return (this.count += length) - length;
  }
}

/** A lane's word, in a shader that has defined `base`. */
export const word = (slot: number | string): string =>
  `memory[base + ${typeof slot === 'number' ? slot * LANES : `(${slot}) * ${LANES}`}]`;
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

    fn baseOf(position: i32) -> i32 {
      return position / ${LANES} * uniforms.slots * ${LANES} + position % ${LANES};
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
