/**
 * A wave is what runs on the device between two reads: pieces of any number of launches of one
 * routine. A piece is some parts and lanes of a launch, and is the whole launch if that fits.
 */
import {
  arrayNamed,
  inputLength,
  type Launch,
  type Results,
  type Routine,
} from '../routine/routine.js';
import { COLLECT_WORDS, NO_OFFSETS, pieceWords, STATUS } from './layout.js';
import type { RoutineShader } from './routine-shader.js';

export interface Piece {
  launch: Launch;
  firstPart: number;
  parts: number;
  firstLane: number;
  lanes: number;
}

/** Lanes times parts, and words of the buffers `given` and `results`. */
export interface Load {
  positions: number;
  given: number;
  results: number;
}

const MEASURES = ['positions', 'given', 'results'] as const;

export const fits = (load: Load, limit: Load): boolean =>
  MEASURES.every((measure) => load[measure] <= limit[measure]);

export const addLoads = (a: Load, b: Load): Load => ({
  positions: a.positions + b.positions,
  given: a.given + b.given,
  results: a.results + b.results,
});

/** The arrays that a piece returns, with their positions and the numbers that each gives. */
function returned(
  routine: Routine,
  { launch, parts, lanes }: Piece,
): { name: string; array: number; length: number; isTotal: boolean; items: number }[] {
  return launch.results.map((name) => {
    const array = arrayNamed(routine, name);
    const { kind, length } = routine.arrays[array];
    const isTotal = kind === 'total';
    return { name, array, length, isTotal, items: parts * (isTotal ? 1 : lanes) * length };
  });
}

export function loadOf(routine: Routine, piece: Piece): Load {
  const { launch, parts, lanes } = piece;
  const perLane = 4 + inputLength(routine);
  const records = pieceWords(routine) + COLLECT_WORDS * launch.results.length;
  return {
    positions: parts * lanes,
    given: records + lanes * perLane + 2 * (launch.offsets?.length ?? 0),
    results: returned(routine, piece).reduce((total, { items }) => total + items, 0),
  };
}

/** Halves the parts, and then the lanes, until each piece fits or is one lane. */
export function split(routine: Routine, piece: Piece, limit: Load): Piece[] {
  const load = loadOf(routine, piece);
  if (load.positions <= 1 || fits(load, limit)) return [piece];
  const byParts = piece.lanes === 1 || (piece.parts > 1 && load.given <= limit.given);
  const [first, count] = byParts
    ? (['firstPart', 'parts'] as const)
    : (['firstLane', 'lanes'] as const);
  const half = Math.ceil(piece[count] / 2);
  return [
    { ...piece, [count]: half },
    { ...piece, [first]: piece[first] + half, [count]: piece[count] - half },
  ].flatMap((part) => split(routine, part, limit));
}

export interface PackedWave {
  given: Uint32Array;
  positions: number;
  parts: number;
  /** How many records there are of each kind, and how many numbers they return. */
  outputs: { records: number; items: number };
  totals: { records: number; items: number };
  /** Where each piece's numbers start among the results, and where the last piece's end. */
  starts: number[];
}

/** @param tableAddress Where a table lies in the `tables` buffer. */
export function pack(
  routine: Routine,
  { arraySlots }: RoutineShader,
  pieces: Piece[],
  tableAddress: (table: Float64Array) => number,
): PackedWave {
  const words = pieces.reduce((total, piece) => total + loadOf(routine, piece).given, 0);
  const given = new Uint32Array(words + 2 * COLLECT_WORDS);
  const reals = new Float32Array(given.buffer);
  // Records fill the buffer from its start, and what they point to fills it from its end.
  let free = given.length;
  const put = (target: Uint32Array | Float32Array, values: ArrayLike<number>): number => {
    target.set(values, (free -= values.length));
    return free;
  };

  const [outputs, totals] = [0, 1].map(() => ({ words: [] as number[], records: 0, items: 0 }));
  const records: number[] = [];
  const starts = [STATUS.length];
  let positions = 0;
  for (const piece of pieces) {
    const { launch, firstPart, parts, firstLane, lanes } = piece;
    const rows = <T extends Uint32Array | Float64Array>(values: T, width: number): T =>
      values.subarray(firstLane * width, (firstLane + lanes) * width) as T;
    const seeds = put(given, launch.seeds ? rows(launch.seeds, 4) : new Uint32Array(4 * lanes));
    const offsets = launch.offsets ? put(reals, negatedInTwo(launch.offsets)) : NO_OFFSETS;
    const addresses = routine.arrays.map(({ kind, name, length }) => {
      if (kind === 'table') return tableAddress(launch.tables[name]);
      return kind === 'input' ? put(reals, rows(launch.inputs[name], length)) : 0;
    });
    records.push(positions, lanes, firstPart, seeds, offsets, ...addresses);
    let to = starts.at(-1)!;
    for (const { array, length, isTotal, items } of returned(routine, piece)) {
      const list = isTotal ? totals : outputs;
      list.words.push(list.items, positions, lanes, arraySlots[array], length, to);
      list.records++;
      list.items += items;
      to += items;
    }
    starts.push(to);
    positions += parts * lanes;
  }
  const ended = ({ words, items }: typeof outputs): number[] =>
    words.concat(new Array(COLLECT_WORDS).fill(items));
  given.set(ended(outputs).concat(ended(totals), records));
  const parts = pieces.reduce((total, piece) => total + piece.parts, 0);
  return { given, positions, parts, outputs, totals, starts };
}

/** Each value's negative as a float32, followed by what that leaves out. */
function negatedInTwo(values: Float64Array): Float32Array {
  const pairs = new Float32Array(2 * values.length);
  values.forEach((value, i) => {
    pairs[2 * i] = -value;
    pairs[2 * i + 1] = -value - pairs[2 * i];
  });
  return pairs;
}

/** Puts a piece's numbers into the results of its launch. Totals are added in float64. */
export function unpack(routine: Routine, piece: Piece, values: Float32Array, into: Results): void {
  const { launch, firstPart, parts, firstLane, lanes } = piece;
  let from = 0;
  for (const { name, length, isTotal, items } of returned(routine, piece)) {
    const result = into[name];
    if (isTotal) for (let i = 0; i < items; i++) result[firstPart * length + i] += values[from + i];
    for (let part = 0; !isTotal && part < parts; part++) {
      const start = from + part * lanes * length;
      const to = ((firstPart + part) * launch.lanes + firstLane) * length;
      result.set(values.subarray(start, start + lanes * length), to);
    }
    from += items;
  }
}
