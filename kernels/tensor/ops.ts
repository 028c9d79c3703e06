import type { LoweredGraph, PrimitiveOp } from '../expression/lower.js';

/** The tensor operations that a tile is written in: carried out at once, or recorded as a graph. */
export interface Ops<T> {
  scalar(value: number): T;
  /** Elementwise, with broadcasting. */
  apply(op: PrimitiveOp, ...args: T[]): T;
  gather(table: T, indices: T, axis: number): T;
  transpose(x: T, order: number[]): T;
  reshape(x: T, shape: number[]): T;
  /** Adds an axis of length 1. */
  expand(x: T, axis: number): T;
  /** Along the first axis. */
  unstack(x: T, count: number): T[];
  sum(x: T, axis: number): T;
  /** Applies `step` to the state `times` times. It may read only its arguments. */
  repeat(times: T, state: T[], fixed: T[], step: (ops: Ops<T>, state: T[], fixed: T[]) => T[]): T[];
  /** Says that a result of `apply` will not be read again. */
  release(x: T): void;
}

/** For each node, the operations whose results it is the last to read. */
function lastReads({ nodes, outputs }: LoweredGraph): number[][] {
  const seen = new Set(outputs);
  const reads = nodes.map((): number[] => []);
  for (let i = nodes.length - 1; i >= 0; i--) {
    const node = nodes[i];
    for (const arg of 'args' in node ? node.args : []) {
      if (!seen.has(arg) && 'args' in nodes[arg]) reads[i].push(arg);
      seen.add(arg);
    }
  }
  return reads;
}

/** The most results that are held at once, when each is released after its last use. */
export function liveValues(graph: LoweredGraph): number {
  let [live, most] = [0, 0];
  lastReads(graph).forEach((done, i) => {
    if ('args' in graph.nodes[i]) most = Math.max(most, ++live);
    live -= done.length;
  });
  return most;
}

/** Broadcasting does the hoisting: a node has only the axes of the inputs that reach it. */
export function evaluate<T, Source extends string>(
  ops: Ops<T>,
  graph: LoweredGraph<Source>,
  inputs: Record<Source, T[]>,
): T[] {
  const done = lastReads(graph);
  const values: T[] = [];
  graph.nodes.forEach((node, i) => {
    if (node.op === 'constant') values.push(ops.scalar(node.value));
    else if (node.op === 'input') values.push(inputs[node.source as Source][node.index]);
    else values.push(ops.apply(node.op, ...node.args.map((arg) => values[arg])));
    for (const arg of done[i]) ops.release(values[arg]);
  });
  return graph.outputs.map((output) => values[output]);
}
