/** From a lowered graph to vector instructions. */
import type { Node } from '../expression/graph.js';
import { dependsOn, type LoweredGraph } from '../expression/lower.js';
import type { Block, Value } from './block.js';
import { exp, log } from './elementary.js';

type Input = (index: number, source: string) => Value;

/** A graph in two stages, of which only the second depends on the inputs that change fastest. */
export interface Stages {
  /** How many of the first stage's values the second needs. */
  hoistedCount: number;
  /** Those values. */
  outer(block: Block, input: Input): Value[];
  /** The graph's outputs. */
  inner(block: Block, input: Input, hoisted: Value[]): Value[];
}

const SIGN = 0x80000000;

function countUses({ nodes, outputs }: LoweredGraph): Int32Array {
  const uses = new Int32Array(nodes.length);
  for (const node of nodes) if ('args' in node) for (const arg of node.args) uses[arg]++;
  for (const output of outputs) uses[output]++;
  return uses;
}

/** Translates the nodes of one stage, given the `values` of earlier ones or else their `input`. */
function translate(
  { nodes }: LoweredGraph,
  { block, inStage, uses }: { block: Block; inStage: boolean[]; uses: Int32Array },
  input: (position: number) => Value,
  values: Value[],
  after?: (position: number, value: (node: number) => Value) => void,
): (node: number) => Value {
  const constant = (i: number): number | undefined =>
    nodes[i].op === 'constant' ? nodes[i].value : undefined;
  /** Translated when first needed, so that a product can be fused into the sum that uses it. */
  const value = (i: number): Value => (values[i] ??= build(i));
  const factors = (i: number): Value[] | undefined =>
    nodes[i].op === 'mul' && inStage[i] && uses[i] === 1 ? nodes[i].args.map(value) : undefined;

  function sum(op: 'add' | 'sub', a: number, b: number): Value {
    const right = factors(b);
    if (right && op === 'sub') return block.multiplySubtract(right[0], right[1], value(a));
    if (right) return block.multiplyAdd(right[0], right[1], value(a));
    const left = factors(a);
    if (left && op === 'add') return block.multiplyAdd(left[0], left[1], value(b));
    const subtracted = constant(b);
    if (left && subtracted !== undefined) return block.multiplyAdd(left[0], left[1], -subtracted);
    return block.op(op, value(a), value(b));
  }

  function extreme(op: 'pmin' | 'pmax', a: number, b: number): Value {
    const isNumber = (i: number): boolean => !Number.isNaN(constant(i) ?? NaN);
    if (isNumber(b)) return block.op(op, value(a), value(b));
    if (isNumber(a)) return block.op(op, value(b), value(a));
    // Both orders agree unless there is a NaN, which survives the union of their bits.
    return block.op('or', block.op(op, value(a), value(b)), block.op(op, value(b), value(a)));
  }

  function build(i: number): Value {
    const node = nodes[i];
    if (node.op === 'constant') return block.number(node.value);
    if (node.op === 'input' || !inStage[i]) return input(i);
    const [a, b, c] = node.args;
    switch (node.op) {
      case 'add':
      case 'sub':
        return sum(node.op, a, b);
      case 'min':
      case 'max':
        return extreme(`p${node.op}`, a, b);
      case 'neg':
        return block.op('xor', value(a), block.bits(SIGN));
      case 'abs':
        return block.op('and', value(a), block.bits(~SIGN));
      case 'exp':
        return exp(block, value(a));
      case 'log':
        return log(block, value(a));
      case 'select':
        if (constant(c) === 0) return block.op('and', value(b), value(a));
        if (constant(b) === 0) return block.op('andNot', value(c), value(a));
        return block.select(value(a), value(b), value(c));
      default:
        return block.op(node.op, ...node.args.map(value));
    }
  }

  nodes.forEach((node, i) => {
    if (!inStage[i]) return;
    if (node.op !== 'mul' || uses[i] > 1) value(i);
    // Keeps the recursion shallow in a long product.
    else node.args.forEach(value);
    after?.(i, value);
  });
  return value;
}

/** Translates the nodes from `first` up to `end` in order, and calls `after` each. */
export function translateAll(
  graph: LoweredGraph,
  block: Block,
  [first, end]: [number, number],
  input: (position: number) => Value,
  after: (position: number, value: (node: number) => Value) => void,
): void {
  const inStage = graph.nodes.map((_, i) => i >= first && i < end);
  translate(graph, { block, inStage, uses: countUses(graph) }, input, [], after);
}

export function splitStages(graph: LoweredGraph, ...fastest: string[]): Stages {
  const { nodes, outputs } = graph;
  const inner = dependsOn(graph, ...fastest);
  const outer = nodes.map((node, i) => !inner[i] && node.op !== 'constant');
  const uses = countUses(graph);
  const needed = nodes.flatMap((node, i) => (inner[i] && 'args' in node ? node.args : []));
  const hoisted = [...new Set([...needed, ...outputs])].filter((i) => outer[i]);
  const byPosition = (input: Input) => (i: number) => {
    const { index, source } = nodes[i] as Extract<Node, { op: 'input' }>;
    return input(index, source);
  };
  return {
    hoistedCount: hoisted.length,
    outer: (block, input) =>
      hoisted.map(translate(graph, { block, inStage: outer, uses }, byPosition(input), [])),
    inner(block, input, known) {
      const values: Value[] = [];
      hoisted.forEach((node, i) => (values[node] = known[i]));
      return outputs.map(
        translate(graph, { block, inStage: inner, uses }, byPosition(input), values),
      );
    },
  };
}
