/** A routine's assignment as vector functions. */
import { lower, type LoweredGraph } from '../expression/lower.js';
import type { Place, Routine, Statement } from '../routine/routine.js';
import { Block, type Value } from './block.js';
import * as wasm from './encode.js';
import { VECTOR } from './heap.js';
import type { Target } from './module.js';
import { translateAll } from './translate.js';

/** V8's register allocator slows with the square of a function's length, so long graphs are cut. */
const MOST_NODES = 400;

/** A function, and the places whose addresses, less their offsets, are its arguments. */
export interface Piece {
  code: wasm.Routine;
  rows: Place[];
}

const rowKey = ({ array, strides }: Place): string => `${array} ${strides}`;

/** For each write, the inputs that may be the same entry, and so must be read before it. */
function overwritten({ nodes }: LoweredGraph, writes: Place[], places: Place[]): number[][] {
  const reads = new Map<number, { node: number; place: Place; key: string }[]>();
  nodes.forEach((input, node) => {
    if (input.op !== 'input') return;
    const place = places[input.index];
    if (!reads.has(place.array)) reads.set(place.array, []);
    reads.get(place.array)!.push({ node, place, key: rowKey(place) });
  });
  return writes.map((write) => {
    const own = rowKey(write);
    return (reads.get(write.array) ?? [])
      .filter(({ place, key }) => key !== own || place.offset === write.offset)
      .map(({ node }) => node);
  });
}

export function assignmentPieces(
  target: Target,
  { arrays, places }: Routine,
  statement: Extract<Statement, { kind: 'assign' }>,
): Piece[] {
  const graph = lower(statement.graph, 'float32');
  const { nodes, outputs } = graph;
  const writes = statement.writes.map((place) => places[place]);
  const hazards = overwritten(graph, writes, places);
  const length = Math.ceil(nodes.length / Math.ceil(nodes.length / MOST_NODES));
  const pieceOf = (node: number): number => Math.floor(node / length);

  // A write follows its value and the reads that it would spoil.
  const due: number[][] = nodes.map(() => []);
  const lastUse = Int32Array.from(nodes.keys());
  nodes.forEach((node, i) => 'args' in node && node.args.forEach((arg) => (lastUse[arg] = i)));
  outputs.forEach((node, w) => {
    const at = hazards[w].reduce((latest, read) => Math.max(latest, read), node);
    due[at].push(w);
    lastUse[node] = Math.max(lastUse[node], at);
  });

  // Values that a later piece needs pass through memory. Inputs that stay as they are already do.
  const spoilt = new Set(hazards.flat());
  const homes = nodes.map((node, i) => {
    const stays = node.op === 'constant' || (node.op === 'input' && !spoilt.has(i));
    return stays || pieceOf(lastUse[i]) === pieceOf(i) ? undefined : target.reserve(VECTOR);
  });

  function piece(first: number): Piece {
    const block = new Block(target);
    const rows: Place[] = [];
    const rowKeys: string[] = [];
    function address(place: Place): wasm.Code {
      const key = rowKey(place);
      if (!rowKeys.includes(key)) rows[rowKeys.push(key) - 1] = place;
      return wasm.get(rowKeys.indexOf(key));
    }
    function read(i: number): Value {
      const node = nodes[i];
      if (node.op !== 'input' || (i < first && homes[i] !== undefined))
        return block.once(wasm.load(wasm.BASE, homes[i]));
      const place = places[node.index];
      return block.once(
        arrays[place.array].kind === 'table'
          ? wasm.loadSplat(address(place), 4 * place.offset)
          : wasm.load(address(place), VECTOR * place.offset),
      );
    }
    translateAll(graph, block, [first, first + length], read, (i, value) => {
      if (homes[i] !== undefined) block.store(wasm.BASE, homes[i], value(i));
      for (const w of due[i])
        block.store(address(writes[w]), VECTOR * writes[w].offset, value(outputs[w]));
    });
    const locals = new wasm.Locals(rows.length);
    return { code: { locals, body: block.emit(locals) }, rows };
  }
  return Array.from({ length: pieceOf(nodes.length - 1) + 1 }, (_, i) => piece(i * length));
}
