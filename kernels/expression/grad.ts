/** Derivatives of traced expressions. They are expressions too, so every device can run them. */
import {
  abs,
  type Condition,
  exp,
  Expr,
  lift,
  lossRatio,
  millsRatio,
  type Operand,
  select,
  sum,
  trace,
} from './expr.js';
import type { Graph } from './graph.js';
import { inline } from './lower.js';
import { LOG_SQRT_2PI } from './scalar.js';

/** Multiplies a change by the partial derivative along one argument. */
type Partial = (change: Expr) => Expr;

/** For each argument of the operation that made `y`; nothing where the derivative is zero. */
function partials(y: Expr): [argument: Expr, partial: Partial][] {
  const { term } = y;
  if (!('args' in term)) return [];
  const [a, b, c] = term.args as Expr[];
  const times = (factor: Operand): [Expr, Partial][] => [[a, (change) => change.mul(factor)]];
  const either = (first: Condition, then: Expr, otherwise: Expr): [Expr, Partial][] => [
    [then, (change) => select(first, change, 0)],
    [otherwise, (change) => select(first, 0, change)],
  ];
  // A tie gives each side half, so that a smooth function that is written with a kink stays right.
  const leading = (argument: Expr, low: Expr, high: Expr): [Expr, Partial] => [
    argument,
    (change) => select(low.less(high), change, select(high.less(low), 0, change.mul(0.5))),
  ];
  switch (term.op) {
    case 'add':
    case 'sub':
      return [
        [a, (change) => change],
        [b, (change) => (term.op === 'add' ? change : change.neg())],
      ];
    case 'mul':
      return [...times(b), [b, (change) => change.mul(a)]];
    case 'div':
      return [
        [a, (change) => change.div(b)],
        [b, (change) => change.div(b).mul(y).neg()],
      ];
    case 'min':
      return [leading(a, a, b), leading(b, b, a)];
    case 'max':
      return [leading(a, b, a), leading(b, a, b)];
    case 'select':
      return either(term.args[0] as Condition, b, c);
    case 'neg':
      return [[a, (change) => change.neg()]];
    case 'abs':
      return [[a, (change) => select(a.less(0), change.neg(), select(a.greater(0), change, 0))]];
    case 'sqrt':
      return [[a, (change) => change.mul(0.5).div(y)]];
    case 'exp':
      return times(y);
    case 'expm1':
      return times(y.add(1));
    case 'log':
      return [[a, (change) => change.div(a)]];
    case 'log1p':
      return [[a, (change) => change.div(a.add(1))]];
    case 'millsRatio':
      return times(lossRatio(a).neg());
    case 'lossRatio': {
      // x L(x) − M(x) cancels for a large x, where its asymptotic series takes over.
      const u = lift(1).div(a.square());
      const series = u.mul(u.mul(u.mul(840).sub(90)).add(12)).sub(2);
      return times(select(a.less(20), a.mul(y).sub(millsRatio(a)), series.mul(u).div(a)));
    }
    case 'normalQuantile':
      return times(exp(y.square().mul(0.5).add(LOG_SQRT_2PI)));
    default:
      return [];
  }
}

/** The expressions between `inputs` and `outputs`, each after its arguments. */
function between(inputs: Expr[], outputs: Expr[], fixed: Expr[] = []): Set<Expr> {
  const reached = new Set(inputs);
  const seen = new Set([...inputs, ...fixed]);
  const stack = [...outputs];
  while (stack.length) {
    const y = stack[stack.length - 1];
    const args = 'args' in y.term ? y.term.args.filter((arg) => arg instanceof Expr) : [];
    const pending = seen.has(y) ? undefined : args.find((arg) => !seen.has(arg));
    if (pending) stack.push(pending);
    else if (!seen.has(stack.pop()!)) {
      seen.add(y);
      if (args.some((arg) => reached.has(arg))) reached.add(y);
    }
  }
  return reached;
}

const BRANCHING = new Set(['select', 'min', 'max']);

/** A branch that is not taken may hold NaN or ∞, which a change of zero must not pass on. */
const unlessZero = (change: Expr, partial: Partial): Expr =>
  select(abs(change).lessEqual(0), 0, partial(change));

/**
 * The gradient of `output` along `inputs`, in reverse mode. Nothing flows through the `fixed`
 * expressions, which saves work where `output` is known to be stationary in them.
 */
export function gradient(output: Expr, inputs: Expr[], fixed: Expr[] = []): Expr[] {
  const path = between(inputs, [output], fixed);
  const ends = new Set(inputs);
  const adjoints = new Map([[output, lift(1)]]);
  const branched = new Set<Expr>();
  for (const y of [...path].reverse()) {
    const adjoint = adjoints.get(y);
    if (!adjoint || ends.has(y)) continue;
    for (const [argument, partial] of partials(y)) {
      if (!path.has(argument)) continue;
      const linear = BRANCHING.has(y.term.op) || ['add', 'sub', 'neg'].includes(y.term.op);
      const part = branched.has(y) && !linear ? unlessZero(adjoint, partial) : partial(adjoint);
      adjoints.set(argument, adjoints.get(argument)?.add(part) ?? part);
      if (branched.has(y) || BRANCHING.has(y.term.op) || y.term.op === 'exp')
        branched.add(argument);
    }
  }
  return inputs.map((input) => adjoints.get(input) ?? lift(0));
}

/** How fast `outputs` change as `inputs` move along `direction`, in forward mode. */
export function tangents(outputs: Expr[], inputs: Expr[], direction: Expr[]): Expr[] {
  const changes = new Map(inputs.map((input, i) => [input, direction[i]]));
  for (const y of between(inputs, outputs)) {
    if (changes.has(y)) continue;
    const parts = partials(y).flatMap(([argument, partial]) => {
      const change = changes.get(argument);
      if (!change) return [];
      // An exponential that has underflowed is flat, however fast its argument falls.
      return y.term.op === 'exp' ? select(y.lessEqual(0), 0, partial(change)) : partial(change);
    });
    changes.set(y, sum(parts));
  }
  return outputs.map((output) => changes.get(output) ?? lift(0));
}

/** A graph whose outputs are the first output of `graph`, then its gradient along one source. */
export function grad<Source extends string>(graph: Graph<Source>, along: Source): Graph<Source> {
  return trace(graph.inputs, (inputs) => {
    const [output] = inline(graph, inputs);
    return [output, ...gradient(output, inputs[along])];
  });
}
