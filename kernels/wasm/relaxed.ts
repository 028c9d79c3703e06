import { setFlagsFromString } from 'node:v8';
import { encodeModule, int, load, Locals, simd, store } from './encode.js';
import { Heap, VECTOR, WebAssembly } from './heap.js';
import { install } from './module.js';

export const MULTIPLY_ADD = simd(0x105);
export const NEGATIVE_MULTIPLY_ADD = simd(0x106);
export const LANE_SELECT = simd(0x10b);

/** The draft of relaxed SIMD ordered its operands otherwise, so the answers are checked. */
function probe(): boolean {
  const operands = [0, 1, 2].map((i) => load(int(0), i * VECTOR));
  const results = [
    [operands, MULTIPLY_ADD],
    [operands, NEGATIVE_MULTIPLY_ADD],
    [operands[0], operands[1], load(int(0), 3 * VECTOR), LANE_SELECT],
  ];
  const routine = {
    locals: new Locals(0),
    body: results.map((result, i) => store(int(0), (4 + i) * VECTOR, result)),
  };
  const isValid = (): boolean => WebAssembly.validate(encodeModule({ routine }));
  // Node 20 has these instructions behind a flag, which only makes more modules valid.
  if (!isValid() && process.versions.v8.startsWith('11.')) {
    setFlagsFromString('--experimental-wasm-relaxed-simd');
  }
  if (!isValid()) return false;
  const heap = new Heap();
  heap.allocate(7 * VECTOR);
  [2, 3, 7].forEach((value, i) => (heap.f32[4 * i] = value));
  heap.i32[12] = -1;
  install({ heap, relaxed: true }, 'probe', () => ({ routine })).routine();
  const correct = [13, 1, 2].every((expected, i) => heap.f32[4 * (4 + i)] === expected);
  heap.release();
  return correct;
}

let available: boolean | undefined;

/** Whether fused multiply-add and one-step select work. Every thread finds the same answer. */
export const hasRelaxedSimd = (): boolean => (available ??= probe());
