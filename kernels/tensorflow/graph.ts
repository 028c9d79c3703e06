import type { PrimitiveOp } from '../expression/lower.js';
import type { HostTensor } from '../tensor/feeds.js';
import type { Ops } from '../tensor/ops.js';
import {
  type Attribute,
  BOOL,
  FLOAT,
  type FunctionDef,
  INT32,
  type NodeDef,
} from './saved-model.js';

/** One output of a node, or an argument of a function. */
export interface Edge {
  name: string;
  type: number;
}

/** TensorFlow's name for each operation and for its output. */
const ELEMENTWISE: Record<PrimitiveOp, [op: string, output: string]> = {
  neg: ['Neg', 'y'],
  abs: ['Abs', 'y'],
  sqrt: ['Sqrt', 'y'],
  exp: ['Exp', 'y'],
  log: ['Log', 'y'],
  floor: ['Floor', 'y'],
  add: ['AddV2', 'z'],
  sub: ['Sub', 'z'],
  mul: ['Mul', 'z'],
  div: ['RealDiv', 'z'],
  min: ['Minimum', 'z'],
  max: ['Maximum', 'z'],
  less: ['Less', 'z'],
  lessEqual: ['LessEqual', 'z'],
  and: ['LogicalAnd', 'z'],
  or: ['LogicalOr', 'z'],
  select: ['SelectV2', 'output'],
};

const typeOf = ({ values }: HostTensor): number => (values instanceof Int32Array ? INT32 : FLOAT);

const typesOf = (edges: Edge[]): Attribute => ({ list: { types: edges.map(({ type }) => type) } });

export interface Recorder {
  nodes: NodeDef[];
  ops: Ops<Edge>;
  /** Records a call of a function that XLA must compile, for the shapes of its inputs. */
  compiled(inputs: Edge[], body: (inner: Recorder, inputs: Edge[]) => Edge[]): Edge[];
  /** The float32 numbers that have these bits. */
  fromBits(bits: Edge): Edge;
  constant(tensor: HostTensor): Edge;
  placeholder(name: string, type: number): Edge;
}

/**
 * Records tensor operations as the nodes of a graph or, `inside` one, of a function. Every function
 * that they call goes into `library`. The calls are pinned to `device`.
 */
export function recorder(library: FunctionDef[], device: string, inside = false): Recorder {
  const nodes: NodeDef[] = [];

  function add(
    op: string,
    inputs: Edge[],
    attributes: NodeDef['attributes'],
    types: number[],
    output = 'output',
  ): Edge[] {
    const name = `n${nodes.length}`;
    nodes.push({ name, op, inputs: inputs.map((edge) => edge.name), attributes });
    return types.map((type, i) => ({ type, name: `${name}:${inside ? `${output}:` : ''}${i}` }));
  }

  /** An operation whose one result has the type of its first input. */
  const like = (op: string, inputs: Edge[], more = {}, output?: string): Edge =>
    add(op, inputs, { T: { type: inputs[0].type }, ...more }, [inputs[0].type], output)[0];

  function constant(tensor: HostTensor): Edge {
    const { buffer, byteOffset, byteLength } = tensor.values;
    const type = typeOf(tensor);
    const shape = { axes: tensor.shape.map((size) => ({ size })) };
    const value = {
      tensor: { type, shape, content: new Uint8Array(buffer, byteOffset, byteLength) },
    };
    return add('Const', [], { dtype: { type }, value }, [type])[0];
  }
  const integer = (value: number): Edge => constant({ shape: [], values: Int32Array.of(value) });
  const integers = (values: number[]): Edge =>
    constant({ shape: [values.length], values: Int32Array.from(values) });

  function define(
    name: string,
    inputs: Edge[],
    body: (inner: Recorder, inputs: Edge[]) => Edge[],
    attributes = {},
  ): Attribute {
    const inner = recorder(library, device, true);
    const args = inputs.map(({ type }, i) => ({ name: `in${i}`, type }));
    const results = body(inner, args);
    const outputs = results.map(({ type }, i) => ({ name: `out${i}`, type }));
    library.push({
      signature: { name, inputs: args, outputs },
      nodes: inner.nodes,
      returns: Object.fromEntries(outputs.map(({ name }, i) => [name, results[i].name])),
      attributes,
    });
    return { function: { name } };
  }

  const ops: Ops<Edge> = {
    scalar: (value) => constant({ shape: [], values: Float32Array.of(value) }),
    apply(op, ...args) {
      const [name, output] = ELEMENTWISE[op];
      const { type } = args[args.length - 1];
      const result = op === 'less' || op === 'lessEqual' ? BOOL : type;
      return add(name, args, type === BOOL ? {} : { T: { type } }, [result], output)[0];
    },
    gather(table, indices, axis) {
      const attributes = {
        Tparams: { type: table.type },
        Tindices: { type: INT32 },
        Taxis: { type: INT32 },
      };
      return add('GatherV2', [table, indices, integer(axis)], attributes, [table.type])[0];
    },
    transpose: (x, order) => like('Transpose', [x, integers(order)], {}, 'y'),
    reshape: (x, shape) => like('Reshape', [x, integers(shape)]),
    expand: (x, axis) => like('ExpandDims', [x, integer(axis)]),
    unstack: (x, count) =>
      add(
        'Unpack',
        [x],
        { T: { type: x.type }, num: { integer: count } },
        Array(count).fill(x.type),
      ),
    sum: (x, axis) => like('Sum', [x, integer(axis)]),
    repeat(times, state, fixed, step) {
      const carried = [times, ...state, ...fixed];
      const count = (inner: Recorder, value: number): Edge =>
        inner.constant({ shape: [], values: Int32Array.of(value) });
      const cond = define(`more${library.length}`, carried, (inner, [left]) => [
        inner.ops.apply('less', count(inner, 0), left),
      ]);
      const body = define(`step${library.length}`, carried, (inner, [left, ...rest]) => [
        inner.ops.apply('sub', left, count(inner, 1)),
        ...step(inner.ops, rest.slice(0, state.length), rest.slice(state.length)),
        ...rest.slice(state.length),
      ]);
      const types = carried.map(({ type }) => type);
      const after = add('StatelessWhile', carried, { T: typesOf(carried), cond, body }, types);
      return after.slice(1, 1 + state.length);
    },
    release() {},
  };

  const compiled: Recorder['compiled'] = (inputs, body) => {
    const must = { _XlaMustCompile: { flag: true } };
    const f = define('tile', inputs, body, { ...must, _noinline: { flag: true } });
    const { outputs } = library[library.length - 1].signature;
    const attributes = { Tin: typesOf(inputs), Tout: typesOf(outputs), f, ...must };
    const results = add(
      'PartitionedCall',
      inputs,
      attributes,
      outputs.map(({ type }) => type),
    );
    nodes[nodes.length - 1].device = device;
    return results;
  };

  const fromBits = (bits: Edge): Edge =>
    add('Bitcast', [bits], { T: { type: INT32 }, type: { type: FLOAT } }, [FLOAT])[0];

  function placeholder(name: string, type: number): Edge {
    nodes.push({ name, op: 'Placeholder', inputs: [], attributes: { dtype: { type } } });
    return { name: `${name}:0`, type };
  }

  return { nodes, ops, compiled, fromBits, constant, placeholder };
}
