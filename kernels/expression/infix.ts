import type { PrimitiveOp } from './lower.js';

/** The operations that JavaScript and WGSL write between their arguments. */
export const INFIX: Partial<Record<PrimitiveOp, string>> = {
  add: '+',
  sub: '-',
  mul: '*',
  div: '/',
  less: '<',
  lessEqual: '<=',
  and: '&&',
  or: '||',
};
