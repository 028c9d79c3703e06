import { Expr, lift, trace, type Operation } from './expr.js';
import { NodeList, type Graph, type Node, type Precision, type SpecialOp } from './graph.js';
import { specialFunctions } from './special.js';

export type PrimitiveOp = Exclude<Operation, SpecialOp>;

/** A graph with no special function left in it. Conditions in it are never constants. */
export interface LoweredGraph<Source extends string = string> extends Graph<Source> {
  nodes: (Exclude<Node, { args: number[] }> | { op: PrimitiveOp; args: number[] })[];
}

/** Conditions count as 0 or 1. */
const FOLD: Record<PrimitiveOp, (a: number, b: number, c: number) => number> = {
  neg: (a) => -a,
  abs: Math.abs,
  sqrt: Math.sqrt,
  exp: Math.exp,
  log: Math.log,
  floor: Math.floor,
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mul: (a, b) => a * b,
  div: (a, b) => a / b,
  min: (a, b) => Math.min(a, b),
  max: (a, b) => Math.max(a, b),
  less: (a, b) => Number(a < b),
  lessEqual: (a, b) => Number(a <= b),
  and: (a, b) => a && b,
  or: (a, b) => a || b,
  select: (a, b, c) => (a ? b : c),
};

const NEUTRAL = new Map(
  Object.entries({ add: 0, mul: 1, and: 1, or: 0, min: Infinity, max: -Infinity }),
);

function constantAt({ nodes }: NodeList, position: number | undefined): number | undefined {
  const node = position === undefined ? undefined : nodes[position];
  return node?.op === 'constant' ? node.value : undefined;
}

/** Adds one operation, less what constants make needless. x · 0 stays, as x may be ∞ or NaN. */
function addSimplified(list: NodeList, op: PrimitiveOp, args: number[]): number {
  const a = constantAt(list, args[0]);
  const b = constantAt(list, args[1]);
  if (op === 'select' && args[1] === args[2]) return args[1];
  if (a === undefined && b === undefined) return list.add({ op, args });
  if (op === 'select') return a === undefined ? list.add({ op, args }) : args[a ? 1 : 2];
  const constant = (value: number): number => list.add({ op: 'constant', value });
  if (a !== undefined && (b !== undefined || args.length === 1)) {
    return constant(FOLD[op](a, b ?? NaN, NaN));
  }
  if ((a ?? b) === NEUTRAL.get(op)) return args[a === undefined ? 0 : 1];
  if (op === 'and' || op === 'or') return constant((a ?? b)!);
  if ((op === 'sub' && b === 0) || (op === 'div' && b === 1)) return args[0];
  if (op === 'div' && b !== undefined && Math.abs(Math.log(Math.abs(b))) < 80) {
    return list.add({ op: 'mul', args: [args[0], constant(1 / b)] });
  }
  return list.add({ op, args });
}

const expansions = new Map<string, Graph>();

function expansion(op: SpecialOp, precision: Precision): Graph {
  const key = `${op} ${precision}`;
  if (!expansions.has(key)) {
    expansions.set(
      key,
      trace({ x: 1 }, ({ x }) => [specialFunctions[op](x[0], precision)]),
    );
  }
  return expansions.get(key)!;
}

/** Adds a graph's nodes and gives its outputs. An `argument` takes the place of every input. */
function addLowered(
  list: NodeList,
  graph: Graph,
  precision: Precision,
  argument?: number,
): number[] {
  const positions: number[] = [];
  const moved = (position: number): number => positions[position];
  function place(node: Node): number {
    if (node.op === 'constant') return list.add(node);
    if (node.op === 'input') return argument ?? list.add(node);
    const args = node.args.map(moved);
    if (node.op in FOLD) return addSimplified(list, node.op as PrimitiveOp, args);
    return addLowered(list, expansion(node.op as SpecialOp, precision), precision, args[0])[0];
  }
  graph.nodes.forEach((node) => positions.push(place(node)));
  return graph.outputs.map(moved);
}

function withoutUnused<Source extends string>(graph: Graph<Source>): Graph<Source> {
  const used = new Uint8Array(graph.nodes.length);
  const use = (position: number): number => (used[position] = 1);
  graph.outputs.forEach(use);
  for (let i = graph.nodes.length - 1; i >= 0; i--) {
    const node = graph.nodes[i];
    if (used[i] && 'args' in node) node.args.forEach(use);
  }
  const nodes: Node[] = [];
  const positions = new Int32Array(used.length);
  const moved = (position: number): number => positions[position];
  graph.nodes.forEach((node, i) => {
    if (!used[i]) return;
    positions[i] = nodes.length;
    nodes.push('args' in node ? { op: node.op, args: node.args.map(moved) } : node);
  });
  return { inputs: graph.inputs, nodes, outputs: graph.outputs.map(moved) };
}

/** Expands special functions for a precision, folds constants and drops what is not used. */
export function lower<Source extends string>(
  graph: Graph<Source>,
  precision: Precision,
): LoweredGraph<Source> {
  const list = new NodeList();
  const outputs = addLowered(list, graph, precision);
  return withoutUnused({
    inputs: graph.inputs,
    nodes: list.nodes,
    outputs,
  }) as LoweredGraph<Source>;
}

/** Applies `graph` to other expressions, which lets one graph be built into another. */
export function inline<Source extends string>(
  graph: Graph<Source>,
  inputs: Record<Source, Expr[]>,
): Expr[] {
  const values: Expr[] = [];
  for (const node of graph.nodes) {
    if (node.op === 'constant') values.push(lift(node.value));
    else if (node.op === 'input') values.push(inputs[node.source as Source][node.index]);
    else values.push(new Expr({ op: node.op, args: node.args.map((arg) => values[arg]) }));
  }
  return graph.outputs.map((output) => values[output]);
}

/** For each node, whether any input from the `sources` reaches it. Those without can be hoisted. */
export function dependsOn(graph: Graph, ...sources: string[]): boolean[] {
  const depends: boolean[] = [];
  const reached = (arg: number): boolean => depends[arg];
  graph.nodes.forEach((node) => {
    if (node.op === 'constant') depends.push(false);
    else if (node.op === 'input') depends.push(sources.includes(node.source));
    else depends.push(node.args.some(reached));
  });
  return depends;
}
