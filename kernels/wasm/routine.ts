/**
 * A routine as a module. Its memory starts with the random state, [4 words, 4 lanes], and the
 * address of each array. Tables hold one float32 an entry, and other arrays a vector.
 */
import { UNIFORM_STEP } from '../routine/random.js';
import type { Place, Routine, Statement } from '../routine/routine.js';
import { assignmentPieces } from './assign.js';
import { Block } from './block.js';
import * as wasm from './encode.js';
import { VECTOR } from './heap.js';
import type { Target } from './module.js';

const { BASE, get, set, int, load } = wasm;

export const ADDRESSES = 4 * VECTOR;

/** (first address, end): fills the vectors between with uniforms, as `nextUniform` does. */
function uniforms(target: Target): wasm.Routine {
  const [block, locals] = [new Block(target), new wasm.Locals(2)];
  const [a, b, c, d] = [0, 1, 2, 3].map((word) => block.once(load(BASE, word * VECTOR)));
  const bits = block.shift('shiftRightUnsigned', block.op('addInteger', a, d), 9);
  block.store(
    get(0),
    0,
    block.op('mul', block.op('add', block.op('toFloat', bits), 0.5), UNIFORM_STEP),
  );
  const [third, fourth] = [block.op('xor', c, a), block.op('xor', d, b)];
  const state = [
    block.op('xor', a, fourth),
    block.op('xor', b, third),
    block.op('xor', third, block.shift('shiftLeft', b, 9)),
    block.op(
      'or',
      block.shift('shiftLeft', fourth, 11),
      block.shift('shiftRightUnsigned', fourth, 21),
    ),
  ];
  state.forEach((word, i) => block.store(BASE, i * VECTOR, word));
  return { locals, body: wasm.repeat(0, VECTOR, get(1), block.emit(locals)) };
}

/** `main` takes the part, and runs four lanes. A likelihood is left to the module's callback. */
export function routineCode(target: Target, routine: Routine): Record<string, wasm.Routine> {
  const { arrays, places, variables } = routine;
  target.reserve(ADDRESSES + 4 * arrays.length);
  const functions = [uniforms(target)];

  const entryBytes = (array: number): number => (arrays[array].kind === 'table' ? 4 : VECTOR);
  function address({ array, strides }: Place, offset = 0): wasm.Code {
    return [
      wasm.loadInt(BASE, ADDRESSES + 4 * array),
      offset ? [int(offset * entryBytes(array)), wasm.ADD_INTEGERS] : [],
      strides.map(([variable, stride]) => [
        [get(variable), int(stride * entryBytes(array)), wasm.MULTIPLY_INTEGERS],
        wasm.ADD_INTEGERS,
      ]),
    ];
  }

  function code(statement: Statement): wasm.Code {
    switch (statement.kind) {
      case 'assign':
        return assignmentPieces(target, routine, statement).map((piece) =>
          wasm.call(
            functions.push(piece.code) - 1,
            piece.rows.map((row) => address(row)),
          ),
        );
      case 'loop': {
        const { variable, count, body } = statement;
        const loop = wasm.repeat(variable, 1, get(count), body.map(code));
        return wasm.unlessZero(get(count), [set(variable, int(0)), loop]);
      }
      case 'integer':
        return set(statement.variable, int(statement.value));
      case 'lookup': {
        const place = places[statement.place];
        return set(statement.variable, wasm.loadWhole(address(place, place.offset)));
      }
      case 'uniforms': {
        const place = places[statement.place];
        const ends = [0, statement.count].map((count) => address(place, place.offset + count));
        return wasm.call(0, ends);
      }
      case 'likelihood':
        return wasm.callBack(get(statement.subject));
    }
  }

  const locals = new wasm.Locals(1);
  for (let variable = 1; variable < variables; variable++) locals.integer();
  const main = { locals, body: routine.body.map(code) };
  return { ...Object.fromEntries(functions.map((piece, i) => [`piece${i}`, piece])), main };
}
