import { Expr, lift, trace, type Operation } from './expr.js';
import type { Graph, Node, Precision, SpecialOp } from './graph.js';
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

const constantOf = ({ term }: Expr): number | undefined =>
  term.op === 'constant' ? term.value : undefined;

/** One operation, less what constants make needless. x · 0 stays, as x may be infinite or NaN. */
function simplified(op: Operation, args: Expr[]): Expr {
  const values = args.map(constantOf);
  const [a, b] = values;
  if (op in FOLD && values.every((value) => value !== undefined)) {
    return lift(FOLD[op as PrimitiveOp](values[0], values[1], values[2]));
  }
  if (op === 'select' && a !== undefined) return args[a ? 1 : 2];
  const neutral = { add: 0, mul: 1, and: 1, or: 0, min: Infinity, max: -Infinity }[op as string];
  if (neutral !== undefined && (a === neutral || b === neutral)) return args[a === neutral ? 1 : 0];
  if ((op === 'and' || op === 'or') && (a ?? b) !== undefined) return lift((a ?? b)!);
  if ((op === 'sub' && b === 0) || (op === 'div' && b === 1)) return args[0];
  if (op === 'div' && b !== undefined && Math.abs(Math.log(Math.abs(b))) < 80) {
    return args[0].mul(1 / b);
  }
  return new Expr({ op, args });
}

/** Applies `graph` to other expressions, which lets one graph be built into another. */
export function inline<Source extends string>(
  graph: Graph<Source>,
  inputs: Record<Source, Expr[]>,
  operate = simplified,
): Expr[] {
  const values: Expr[] = [];
  for (const node of graph.nodes) {
    if (node.op === 'constant') values.push(lift(node.value));
    else if (node.op === 'input') values.push(inputs[node.source as Source][node.index]);
    else
      values.push(
        operate(
          node.op,
          node.args.map((arg) => values[arg]),
        ),
      );
  }
  return graph.outputs.map((output) => values[output]);
}

/** Expands special functions for a precision, folds constants and drops what is not used. */
export function lower<Source extends string>(
  graph: Graph<Source>,
  precision: Precision,
): LoweredGraph<Source> {
  const expanded = trace(graph.inputs, (inputs) =>
    inline(graph, inputs, (op, args) =>
      op in specialFunctions
        ? specialFunctions[op as SpecialOp](args[0], precision)
        : simplified(op, args),
    ),
  );
  return trace(graph.inputs, (inputs) => inline(expanded, inputs)) as LoweredGraph<Source>;
}

/** For each node, whether any input from `source` reaches it. Those without can be hoisted. */
export function dependsOn<Source extends string>(graph: Graph<Source>, source: Source): boolean[] {
  const depends: boolean[] = [];
  for (const node of graph.nodes) {
    if (node.op === 'constant') depends.push(false);
    else if (node.op === 'input') depends.push(node.source === source);
    else depends.push(node.args.some((arg) => depends[arg]));
  }
  return depends;
}
