/** Runs a routine's launches in waves. Their results do not depend on which share a wave. */
import { countDispatches } from '../remote/protocol.js';
import {
  emptyResults,
  type Launch,
  type Results,
  type Routine,
  type Runner,
  type TracedSubjects,
} from '../routine/routine.js';
import { MEBIBYTE, noMemory, OutOfMemoryError, roundUp } from '../tiling/memory.js';
import { WORKGROUP } from './collect-shader.js';
import { type Context, GrowingBuffer } from './context.js';
import { joiner } from './joiner.js';
import { LANES, STATUS } from './layout.js';
import { routineShader } from './routine-shader.js';
import { addLoads, fits, type Load, loadOf, pack, type Piece, split, unpack } from './wave.js';

/**
 * The operations in one dispatch, of all threads and of any one. They take about 0.3 s on a small
 * integrated GPU, well within a driver's limit of about 2 s.
 */
const OPERATIONS = { all: 2 ** 35, one: 2 ** 21 };
/** Several times what the largest cards run at once. */
const MOST_POSITIONS = 2 ** 20;
/** Room for so many waves' tables, so that those which seldom change are seldom sent again. */
const TABLE_ROOM = 4;

/** Puts tables on the device one after another, and starts afresh when their buffer is full. */
function tableStore(
  buffer: GrowingBuffer,
  largest: number,
): (needed: Set<Float64Array>) => WeakMap<Float64Array, number> {
  let [addresses, used] = [new WeakMap<Float64Array, number>(), 0];
  const wordsOf = (tables: Float64Array[]): number =>
    tables.reduce((n, { length }) => n + length, 0);
  return (needed) => {
    const missing = (): Float64Array[] => [...needed].filter((table) => !addresses.has(table));
    if (used + wordsOf(missing()) > buffer.words) {
      [addresses, used] = [new WeakMap(), 0];
      const words = wordsOf(missing());
      buffer.reserve(Math.max(words, Math.min(TABLE_ROOM * words, largest)));
    }
    for (const table of missing()) {
      addresses.set(table, used);
      buffer.write(new Float32Array(table), used);
      used += table.length;
    }
    return addresses;
  };
}

export async function webgpuRunner(
  context: Context,
  routine: Routine,
  likelihood?: TracedSubjects,
): Promise<Runner> {
  const shader = routineShader(routine, likelihood);
  const [main, [collectOutputs, collectTotals]] = await Promise.all([
    context.compile(shader.code, 'main'),
    context.collecting(),
  ]);
  const own = { tables: new GrowingBuffer(context), data: new GrowingBuffer(context) };
  const placeTables = tableStore(own.tables, context.largestBuffer);
  /** What a lane is expected to do, from the last waves. It says how many dispatches to queue. */
  let operations = 1;

  /** The buffers may be a quarter larger than what is asked of them, and results are held twice. */
  function limit(): Load {
    const share = (part: number): number =>
      Math.min((context.budget / 5) * part, context.largestBuffer / 2);
    const positions = Math.min(
      MOST_POSITIONS,
      OPERATIONS.all / (shader.longestStep * shader.team),
      share(1 / 2) / shader.slots,
    );
    const whole = Math.max(1, Math.floor(positions / LANES)) * LANES;
    return { positions: whole, given: share(1 / 6), results: share(1 / 6) };
  }

  function room(pieces: Piece[]): number {
    const most = limit();
    let load = loadOf(routine, pieces[0]);
    const full = pieces.findIndex(
      (piece, i) => i > 0 && !fits((load = addLoads(load, loadOf(routine, piece))), most),
    );
    return full < 0 ? pieces.length : full;
  }

  async function runWave(pieces: Piece[]): Promise<Float32Array[]> {
    if (!own.data.words) own.data.write(shader.data);
    const names = routine.arrays.filter(({ kind }) => kind === 'table').map(({ name }) => name);
    const addresses = placeTables(
      new Set(pieces.flatMap(({ launch }) => names.map((name) => launch.tables[name]))),
    );
    const { given, positions, parts, outputs, totals, starts } = pack(
      routine,
      shader,
      pieces,
      (table) => addresses.get(table)!,
    );
    const { shared } = context;
    const memoryWords = roundUp(positions, LANES) * shader.slots;
    shared.given.write(given);
    context.submit((encoder) => {
      encoder.clearBuffer(shared.memory.reserve(memoryWords), 0, 4 * memoryWords);
      encoder.clearBuffer(shared.results.reserve(starts.at(-1)!), 0, 4 * STATUS.length);
    });
    const threads = positions * shader.team;
    const fuel = Math.min(OPERATIONS.one, Math.ceil(OPERATIONS.all / threads));
    const sizes = { pieces: pieces.length, outputs: outputs.records, totals: totals.records };
    const bindings = context.bind(own, { lanes: positions, fuel, slots: shader.slots, ...sizes });
    for (let count = Math.ceil(operations / fuel); ; count *= 4) {
      for (let i = 0; i < count; i++)
        context.dispatch(main, bindings, Math.ceil(positions / LANES));
      context.dispatch(collectOutputs, bindings, Math.ceil(outputs.items / WORKGROUP));
      context.dispatch(collectTotals, bindings, totals.items);
      const read = await context.read(starts.at(-1)!);
      if (new Uint32Array(read)[STATUS.ended] < parts) continue;
      const values = new Float32Array(read);
      operations = Math.max(values[STATUS.operations], operations / 2);
      countDispatches(context.meter, threads, Math.ceil(values[STATUS.operations] / fuel));
      return pieces.map((_, i) => values.subarray(starts[i], starts[i + 1]));
    }
  }

  const submit = joiner({
    room,
    run: (pieces: Piece[]) => context.exclusively(() => runWave(pieces)),
  });

  async function run(launch: Launch): Promise<Results> {
    const results = emptyResults(routine, launch);
    const { parts, lanes } = launch;
    if (!parts || !lanes) return results;
    const pieces = split(routine, { launch, firstPart: 0, parts, firstLane: 0, lanes }, limit());
    try {
      const values = await Promise.all(pieces.map(submit));
      pieces.forEach((piece, i) => unpack(routine, piece, values[i], results));
      return results;
    } catch (error) {
      if (!(error instanceof OutOfMemoryError)) throw error;
      if (context.budget >= MEBIBYTE) return run(launch);
      throw noMemory(error);
    }
  }

  return { run, dispose: () => Object.values(own).forEach((buffer) => buffer.free()) };
}
