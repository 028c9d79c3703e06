/** What the operators and functions of an expression do to numbers. */

type Operation = (a: number, b: number) => number;

export const COMPARISONS: Record<string, Operation> = {
  '==': (a, b) => Number(a === b),
  '!=': (a, b) => Number(a !== b),
  '<': (a, b) => Number(a < b),
  '<=': (a, b) => Number(a <= b),
  '>': (a, b) => Number(a > b),
  '>=': (a, b) => Number(a >= b),
};

export const ARITHMETIC: Record<string, Operation> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '^': Math.pow,
  '&&': (a, b) => Number(a !== 0 && b !== 0),
  '||': (a, b) => Number(a !== 0 || b !== 0),
  min: Math.min,
  max: Math.max,
};

export const UNARY: Record<string, (a: number) => number> = {
  negate: (a) => -a,
  '!': (a) => Number(a === 0),
  log: Math.log,
  exp: Math.exp,
  sqrt: Math.sqrt,
  abs: Math.abs,
};

/** The least and the most arguments of each function. */
export const ARITY: Record<string, [number, number]> = {
  log: [1, 1],
  exp: [1, 1],
  sqrt: [1, 1],
  abs: [1, 1],
  min: [2, Infinity],
  max: [2, Infinity],
  ifelse: [3, 3],
  missing: [1, 1],
  centre: [1, 1],
  scale: [1, 1],
};
