import {
  NodeList,
  type BinaryOp,
  type ConditionOp,
  type Graph,
  type SpecialOp,
  type UnaryOp,
} from './graph.js';

export type Operand = Expr | number;

export type Operation = UnaryOp | BinaryOp | ConditionOp | SpecialOp | 'select';
type Term =
  | { op: 'constant'; value: number }
  | { op: 'input'; source: string; index: number }
  | { op: Operation; args: (Expr | Condition)[] };

function noValue(): never {
  throw new TypeError(
    'An expression has no value while it is traced. ' +
      'Write x.add(y) for x + y, exp(x) for Math.exp(x), and select(x.less(y), a, b) for a branch.',
  );
}

/** A number that a device will compute. Its methods record operations and compute nothing. */
export class Expr {
  /** @internal */
  constructor(/** @internal */ readonly term: Term) {}

  add(other: Operand): Expr {
    return apply('add', this, other);
  }
  sub(other: Operand): Expr {
    return apply('sub', this, other);
  }
  mul(other: Operand): Expr {
    return apply('mul', this, other);
  }
  div(other: Operand): Expr {
    return apply('div', this, other);
  }
  neg(): Expr {
    return apply('neg', this);
  }
  square(): Expr {
    return this.mul(this);
  }
  less(other: Operand): Condition {
    return new Condition({ op: 'less', args: [this, lift(other)] });
  }
  lessEqual(other: Operand): Condition {
    return new Condition({ op: 'lessEqual', args: [this, lift(other)] });
  }
  greater(other: Operand): Condition {
    return lift(other).less(this);
  }
  greaterEqual(other: Operand): Condition {
    return lift(other).lessEqual(this);
  }
  valueOf(): never {
    return noValue();
  }
}

/** The outcome of a comparison, for `select`. */
export class Condition {
  /** @internal */
  constructor(/** @internal */ readonly term: Term) {}

  and(other: Condition): Condition {
    return new Condition({ op: 'and', args: [this, other] });
  }
  or(other: Condition): Condition {
    return new Condition({ op: 'or', args: [this, other] });
  }
  valueOf(): never {
    return noValue();
  }
}

export function lift(value: Operand): Expr {
  if (typeof value === 'number') return new Expr({ op: 'constant', value });
  if (value?.term === undefined) {
    throw new TypeError(`Expected an expression or a number, but got ${String(value)}.`);
  }
  return value;
}

/** Records one operation on numbers. */
export function apply(op: UnaryOp | BinaryOp | SpecialOp, ...args: Operand[]): Expr {
  return new Expr({ op, args: args.map(lift) });
}

export const abs = (x: Operand): Expr => apply('abs', x);
export const sqrt = (x: Operand): Expr => apply('sqrt', x);
export const exp = (x: Operand): Expr => apply('exp', x);
export const log = (x: Operand): Expr => apply('log', x);
export const floor = (x: Operand): Expr => apply('floor', x);
export const log1p = (x: Operand): Expr => apply('log1p', x);
export const expm1 = (x: Operand): Expr => apply('expm1', x);
export const min = (a: Operand, b: Operand): Expr => apply('min', a, b);
export const max = (a: Operand, b: Operand): Expr => apply('max', a, b);
/** Φ(−x) / φ(x), for x ≥ 0. */
export const millsRatio = (x: Operand): Expr => apply('millsRatio', x);
/** E max(Z − x, 0) / φ(x) = 1 − x Φ(−x) / φ(x), for x ≥ 0. */
export const lossRatio = (x: Operand): Expr => apply('lossRatio', x);
/** Φ⁻¹(p). It is finite on [0, 1]: the ends are moved in by the precision's resolution. */
export const normalQuantile = (p: Operand): Expr => apply('normalQuantile', p);

/** Both branches are computed. A NaN in the one that is not taken does no harm. */
export function select(condition: Condition, then: Operand, otherwise: Operand): Expr {
  return new Expr({ op: 'select', args: [condition, lift(then), lift(otherwise)] });
}

export function sum(terms: Operand[]): Expr {
  return terms.length ? terms.map(lift).reduce((total, term) => total.add(term)) : lift(0);
}

/** Calls `build` once with symbolic inputs. Equal subexpressions become one node. */
export function trace<Source extends string>(
  inputs: Record<Source, number>,
  build: (inputs: Record<Source, Expr[]>) => Operand[],
): Graph<Source> {
  const symbols = {} as Record<Source, Expr[]>;
  for (const source of Object.keys(inputs) as Source[]) {
    symbols[source] = Array.from(
      { length: inputs[source] },
      (_, index) => new Expr({ op: 'input', source, index }),
    );
  }
  const list = new NodeList();
  const positions = new Map<Term, number>();
  const positionOf = ({ term }: Expr | Condition): number => positions.get(term)!;
  const isPending = ({ term }: Expr | Condition): boolean => !positions.has(term);

  // A stack in place of recursion, since a long sum is a deep tree.
  function visit(root: Expr): number {
    const stack = [root.term];
    while (stack.length) {
      const term = stack[stack.length - 1];
      const pending = 'args' in term && term.args.find(isPending);
      if (pending) stack.push(pending.term);
      else {
        const node = 'args' in term ? { op: term.op, args: term.args.map(positionOf) } : term;
        positions.set(stack.pop()!, list.add(node));
      }
    }
    return positionOf(root);
  }

  return { inputs, nodes: list.nodes, outputs: build(symbols).map(lift).map(visit) };
}
