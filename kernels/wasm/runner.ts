/** Runs a routine on four lanes at a time. */
import { stateWord } from '../routine/random.js';
import {
  arrayNamed,
  emptyResults,
  type Launch,
  type Results,
  type Routine,
  type Runner,
  type SubjectLikelihood,
} from '../routine/routine.js';
import { Heap, LANES, VECTOR } from './heap.js';
import { compileLikelihood, type Likelihood } from './likelihood.js';
import { install, type Machine } from './module.js';
import { hasRelaxedSimd } from './relaxed.js';
import { ADDRESSES, routineCode } from './routine.js';

/** A plain function, called for each lane in turn. */
function laneByLane(
  { heap }: Machine,
  size: number,
  logLikelihood: (subject: number, effects: Float64Array) => number,
): Likelihood {
  const effects = heap.allocate(size * VECTOR);
  const point = new Float64Array(size);
  return {
    effects,
    add(subject, address) {
      for (let lane = 0; lane < LANES; lane++) {
        for (let d = 0; d < size; d++) point[d] = heap.f32[(effects >> 2) + d * LANES + lane];
        heap.f64[(address >> 3) + lane] += logLikelihood(subject, point);
      }
    },
  };
}

/** Names for the modules of routines, which would be long to spell out. */
const moduleKeys = new WeakMap<Routine, string>();
let routineCount = 0;

export function wasmRunner(routine: Routine, source?: SubjectLikelihood): Runner {
  const heap = new Heap();
  const machine = { heap, relaxed: hasRelaxedSimd() };
  const { arrays } = routine;
  const [effects, answer] = ['effects', 'logLikelihood'].map((name) => arrayNamed(routine, name));
  const likelihood =
    typeof source === 'function'
      ? laneByLane(machine, arrays[effects].length, source)
      : source && compileLikelihood(machine, source.density, source.trials);
  const sums = heap.allocate(2 * VECTOR);
  const addresses = arrays.map(({ kind, length }, i) =>
    i === effects ? likelihood!.effects : heap.allocate(kind === 'input' ? 0 : length * VECTOR),
  );
  let offsets: Float64Array | undefined;

  function evaluate(subject: number): void {
    const { f32, f64 } = heap;
    const [from, to] = [sums >> 3, addresses[answer] >> 2];
    f64[from] = f64[from + 1] = f64[from + 2] = f64[from + 3] = offsets ? -offsets[subject] : 0;
    likelihood!.add(subject, sums);
    for (let lane = 0; lane < LANES; lane++) f32[to + lane] = f64[from + lane];
  }
  if (!moduleKeys.has(routine)) moduleKeys.set(routine, `routine ${routineCount++}`);
  const { main, base } = install(
    machine,
    moduleKeys.get(routine)!,
    (target) => routineCode(target, routine),
    evaluate,
  );

  const capacities = arrays.map(() => 0);
  const resident: (Float64Array | undefined)[] = [];

  /** Gives the position in `heap.f32`. The heap frees nothing, so room at least doubles. */
  function makeRoom(i: number, floats: number): number {
    if (floats > capacities[i]) {
      capacities[i] = Math.max(floats, 2 * capacities[i]);
      addresses[i] = heap.allocate(4 * capacities[i]);
    }
    return addresses[i] >> 2;
  }

  /** Inputs become [lanes / 4, length, 4]. The last lane fills its vector. */
  function upload({ tables, inputs, lanes }: Launch): void {
    const padded = LANES * Math.ceil(lanes / LANES);
    arrays.forEach(({ kind, name, length }, i) => {
      if (kind === 'table' && resident[i] !== tables[name]) {
        const start = makeRoom(i, tables[name].length);
        heap.f32.set((resident[i] = tables[name]), start);
      } else if (kind === 'input') {
        const start = makeRoom(i, padded * length);
        const [{ f32 }, values] = [heap, inputs[name]];
        for (let lane = 0; lane < padded; lane++) {
          const from = Math.min(lane, lanes - 1) * length;
          const to = start + (lane & -LANES) * length + (lane % LANES);
          for (let k = 0; k < length; k++) f32[to + k * LANES] = values[from + k];
        }
      }
    });
    addresses.forEach((address, i) => (heap.i32[((base + ADDRESSES) >> 2) + i] = address));
  }

  /** Adds the first `count` lanes of array i to `result`, where lanes lie `stride` apart. */
  function download(
    i: number,
    count: number,
    result: Float64Array,
    at: number,
    stride: number,
  ): void {
    const [{ f32 }, { length }, from] = [heap, arrays[i], addresses[i] >> 2];
    for (let lane = 0; lane < count; lane++, at += stride) {
      for (let k = 0; k < length; k++) result[at + k] += f32[from + k * LANES + lane];
    }
  }

  function run(launch: Launch): Results {
    const { lanes, parts, seeds } = launch;
    const results = emptyResults(routine, launch);
    const ofKind = (kind: string): number[] =>
      [...arrays.keys()].filter(
        (i) => arrays[i].kind === kind && (kind === 'input' || arrays[i].name in results),
      );
    const [inputs, outputs, totals] = ['input', 'output', 'total'].map(ofKind);
    offsets = launch.offsets;
    upload(launch);
    const { i32, f32 } = heap;
    const clear = (i: number): unknown =>
      f32.fill(0, addresses[i] >> 2, (addresses[i] >> 2) + LANES * arrays[i].length);
    totals.forEach(clear);
    for (let part = 0; part < parts; part++) {
      for (let first = 0; first < lanes; first += LANES) {
        for (const i of inputs)
          i32[((base + ADDRESSES) >> 2) + i] = addresses[i] + 4 * first * arrays[i].length;
        for (let k = 0; seeds && k < 4 * LANES; k++) {
          const seed = seeds[4 * Math.min(first + (k % LANES), lanes - 1) + (k >> 2)];
          i32[(base >> 2) + k] = stateWord(seed, part, k >> 2);
        }
        main(part);
        const count = Math.min(LANES, lanes - first);
        for (const i of outputs) {
          const { name, length } = arrays[i];
          download(i, count, results[name], (part * lanes + first) * length, length);
        }
        // Totals stay in place while whole vectors follow, but a last short one must be apart.
        if (first + 2 * LANES <= lanes) continue;
        for (const i of totals) {
          download(i, count, results[arrays[i].name], part * arrays[i].length, 0);
          clear(i);
        }
      }
    }
    return results;
  }

  return { run: async (launch) => run(launch), dispose: () => heap.release() };
}
