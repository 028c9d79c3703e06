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
