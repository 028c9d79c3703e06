import { INFIX } from '../expression/infix.js';
import type { LoweredGraph, PrimitiveOp } from '../expression/lower.js';

/**
 * WGSL has no literal for an infinity, and its compilers may assume that none occurs, nor a NaN. So
 * both come from uniforms and are recognised by their bits, and min and max pass a NaN on.
 */
export const HELPERS = `
  fn isFinite(x: f32) -> bool { return (bitcast<u32>(x) & 0x7f800000u) != 0x7f800000u; }
  fn logOf(x: f32) -> f32 { return select(log(x), -uniforms.INFINITY, (bitcast<u32>(x) << 1u) == 0u); }
  fn isNaN(x: f32) -> bool { return (bitcast<u32>(x) << 1u) > 0xff000000u; }
  fn minOf(a: f32, b: f32) -> f32 { return select(a, b, (b < a) | isNaN(b)); }
  fn maxOf(a: f32, b: f32) -> f32 { return select(a, b, (b > a) | isNaN(b)); }
  fn rounded(x: f32) -> f32 { return bitcast<f32>(bitcast<u32>(x) ^ uniforms.zero); }

  // Knuth's two-sum: the second number gathers what rounding takes from the first.
  fn addExactly(total: vec2f, term: f32) -> vec2f {
    let sum = rounded(total.x + term);
    let taken = rounded(sum - total.x);
    let error = rounded(total.x - rounded(sum - taken)) + rounded(term - taken);
    return vec2f(sum, total.y + select(0f, error, isFinite(sum)));
  }`;

/**
 * What one turn of any loop is charged, in operations. It also keeps a dispatch under the 65,535
 * turns after which Mesa's software adapter silently leaves all loops.
 */
export const ITERATION_COST = 128;

/** `&` and `|` do not branch. */
const OPERATORS = { ...INFIX, and: '&', or: '|' };
const FUNCTIONS: Partial<Record<PrimitiveOp, string>> = {
  neg: '-',
  log: 'logOf',
  min: 'minOf',
  max: 'maxOf',
};

function literal(value: number): string {
  const single = Math.fround(value);
  if (Number.isNaN(single)) return 'uniforms.NAN';
  if (!Number.isFinite(single)) return `${single < 0 ? '-' : ''}uniforms.INFINITY`;
  return `${single.toExponential()}f`;
}

/** One statement for each node, which names its value `v` and its position. */
export function statements<Source extends string>(
  graph: LoweredGraph<Source>,
  read: Record<Source, (index: number) => string>,
): string[] {
  const expression = (node: LoweredGraph['nodes'][number]): string => {
    if (node.op === 'constant') return literal(node.value);
    if (node.op === 'input') return read[node.source as Source](node.index);
    const args = node.args.map((arg) => `v${arg}`);
    if (node.op === 'select') return `select(${args.reverse()})`;
    if (node.op in OPERATORS) return `(${args.join(` ${OPERATORS[node.op]} `)})`;
    return `${FUNCTIONS[node.op] ?? node.op}(${args})`;
  };
  return graph.nodes.map((node, i) => `let v${i} = ${expression(node)};`);
}
