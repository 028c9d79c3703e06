/** Arithmetic that a user wrote, such as `fare * (ticket == 0) / 100`, as a checked tree. */
import jsep from 'jsep';
import { InputError } from '../../errors.js';
import { quote, suggest } from '../names.js';
import { ARITHMETIC, ARITY, COMPARISONS } from './operations.js';

export type Term =
  | { kind: 'number'; value: number }
  | { kind: 'text'; value: string }
  | { kind: 'missing'; value?: undefined }
  | { kind: 'name'; name: string }
  /** An operator or a function. A leading minus is `negate`. */
  | { kind: 'call'; name: string; args: Term[] };

export interface Expression {
  text: string;
  /** Where it was written, as in `model.yaml: derive.cost`. It begins messages. */
  place: string;
  root: Term;
  /** The names that it reads, each once. */
  names: string[];
  /** True if it uses `centre` or `scale`, so that each row's value depends on the other rows. */
  usesAllRows: boolean;
}

const MOST_CHARACTERS = 2000;
const MOST_BRACKETS = 50;

// As in R, ^ is a power, and a dot is part of a name.
jsep.addBinaryOp('^', 11, true);
jsep.addIdentifierChar('.');
jsep.hooks.add('gobble-token', function (found) {
  if (this.char === '(') {
    // Brackets stay in the tree, since they tell (-x)^2 from -x^2.
    found.node = { type: 'Brackets', inner: this.gobbleGroup() };
  } else if (this.char === '`') {
    const end = this.expr.indexOf('`', this.index + 1);
    if (end < 0) this.throwError('Unclosed `');
    found.node = { type: 'Identifier', name: this.expr.slice(this.index + 1, end) };
    this.index = end + 1;
  }
});

const SYNONYMS: Record<string, string> = { '**': '^', '&': '&&', '|': '||' };
const TRUTH = new Map([
  ['TRUE', 1],
  ['FALSE', 0],
]);

type Node = jsep.CoreExpression | { type: 'Brackets'; inner: jsep.Expression };

const call = (name: string, ...args: Term[]): Term => ({ kind: 'call', name, args });

const isComparison = (node: jsep.Expression): boolean =>
  node.type === 'BinaryExpression' && Object.hasOwn(COMPARISONS, node.operator as string);

function binary({ operator, left, right }: jsep.BinaryExpression): Term {
  const name = SYNONYMS[operator] ?? operator;
  const compares = Object.hasOwn(COMPARISONS, name);
  if (!compares && !Object.hasOwn(ARITHMETIC, name))
    throw new Error(`There is no operator ${name}`);
  if (compares && [left, right].some(isComparison)) {
    throw new Error('Join comparisons with &&, as in 0 < x && x < 1');
  }
  if (compares && [left, right].some((side) => side.name === 'NA')) {
    throw new Error('To ask whether x is missing, write missing(x)');
  }
  if (left.type === 'UnaryExpression') {
    if (name === '^') {
      const power = { type: 'BinaryExpression', operator, left: left.argument, right };
      return toTerm({ ...left, argument: power } as jsep.Expression);
    }
    // R and C disagree on what this means.
    if (left.operator === '!' && name !== '&&' && name !== '||') {
      throw new Error(`Show with brackets what ! applies to, as in !(a ${name} b)`);
    }
  }
  return call(name, toTerm(left), toTerm(right));
}

function functionCall(node: jsep.CallExpression): Term {
  const name = String(node.callee.name ?? '');
  if (!Object.hasOwn(ARITY, name)) {
    const advice = suggest(name, Object.keys(ARITY), 'functions').slice(0, -1);
    throw new Error(`There is no function ${quote(name)}. ${advice}`);
  }
  const [least, most] = ARITY[name];
  const count = node.arguments.length;
  if (count >= least && count <= most) return call(name, ...node.arguments.map(toTerm));
  const wanted = `${least}${most > least ? ' or more' : ''} argument${least > 1 ? 's' : ''}`;
  throw new Error(`${name} takes ${wanted}, but has ${count}`);
}

function toTerm(expression: jsep.Expression): Term {
  const node = expression as Node;
  switch (node.type) {
    case 'Brackets':
      return toTerm(node.inner);
    case 'Literal':
      if (typeof node.value === 'string') return { kind: 'text', value: node.value };
      if (node.value === null) break;
      return { kind: 'number', value: Number(node.value) };
    case 'Identifier':
      if (node.name === 'NA') return { kind: 'missing' };
      if (TRUTH.has(node.name)) return { kind: 'number', value: TRUTH.get(node.name)! };
      return { kind: 'name', name: node.name };
    case 'UnaryExpression':
      if (node.operator === '~') break;
      if (node.operator === '+') return toTerm(node.argument);
      return call(node.operator === '-' ? 'negate' : '!', toTerm(node.argument));
    case 'BinaryExpression':
      return binary(node);
    case 'CallExpression':
      return functionCall(node);
  }
  throw new Error(
    'Write one expression of numbers, quoted text, names, operators and functions. A name with ' +
      'spaces or signs goes in backticks, as in `travel time`',
  );
}

function checkSize(text: string, place: string): void {
  if (text.length > MOST_CHARACTERS) {
    throw new InputError(
      `${place} has ${text.length} characters, and the limit is ${MOST_CHARACTERS}. Split it.`,
    );
  }
  let depth = 0;
  for (const character of text) {
    if (character === ')' || character === ']') depth = Math.max(0, depth - 1);
    if ((character === '(' || character === '[') && ++depth > MOST_BRACKETS) {
      throw new InputError(`${place} nests more than ${MOST_BRACKETS} brackets. Split it.`);
    }
  }
}

function parseTerm(text: string, place: string): Term {
  try {
    return toTerm(jsep(text));
  } catch (error) {
    const { message } = error as Error;
    const advice = message.startsWith('Unexpected "="') ? ' To compare, write ==.' : '';
    throw new InputError(`${place}: cannot read ${quote(text)}. ${message}.${advice}`);
  }
}

const termsOf = (term: Term): Term[] =>
  term.kind === 'call' ? [term, ...term.args.flatMap(termsOf)] : [term];

/** The text is never run as code. `place` begins messages. */
export function parseExpression(text: string, place: string): Expression {
  checkSize(text, place);
  const root = parseTerm(text, place);
  const terms = termsOf(root);
  return {
    text,
    place,
    root,
    names: [...new Set(terms.flatMap((term) => (term.kind === 'name' ? term.name : [])))],
    usesAllRows: terms.some(
      (term) => term.kind === 'call' && (term.name === 'centre' || term.name === 'scale'),
    ),
  };
}
