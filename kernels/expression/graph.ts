/** The operations that every device carries out. Special functions are built from these. */
export type UnaryOp = 'neg' | 'abs' | 'sqrt' | 'exp' | 'log' | 'floor';
export type BinaryOp = 'add' | 'sub' | 'mul' | 'div' | 'min' | 'max';
/** These give a condition, which only `select`, `and` and `or` may consume. */
export type ConditionOp = 'less' | 'lessEqual' | 'and' | 'or';
/** Functions whose best formula depends on the precision; `lower` expands them for a device. */
export type SpecialOp = 'millsRatio' | 'lossRatio' | 'normalQuantile' | 'log1p' | 'expm1';

export type Precision = 'float32' | 'float64';

/** `args` are positions of earlier nodes. */
export type Node =
  | { op: 'constant'; value: number }
  | { op: 'input'; source: string; index: number }
  | { op: UnaryOp | BinaryOp | ConditionOp | SpecialOp | 'select'; args: number[] };

/** A straight-line expression as plain data, so that it can go to other threads. */
export interface Graph<Source extends string = string> {
  /** How many inputs come from each source. */
  inputs: Record<Source, number>;
  nodes: Node[];
  outputs: number[];
}

function nodeKey(node: Node): string {
  if (node.op === 'constant') return `${node.value}`;
  if (node.op === 'input') return `${node.source}[${node.index}]`;
  return `${node.op} ${node.args[0]} ${node.args[1] ?? ''} ${node.args[2] ?? ''}`;
}

/** Equal for equal graphs, and only for those. */
export const graphKey = ({ inputs, nodes, outputs }: Graph): string =>
  `${JSON.stringify(inputs)} ${outputs} ${nodes.map(nodeKey)}`;

/** Nodes without repeats. */
export class NodeList {
  readonly nodes: Node[] = [];
  private readonly positions = new Map<string, number>();

  /** Gives the node's position. */
  add(node: Node): number {
    const key = nodeKey(node);
    let position = this.positions.get(key);
    if (position === undefined) this.positions.set(key, (position = this.nodes.push(node) - 1));
    return position;
  }
}
