import type * as TensorFlow from '@tensorflow/tfjs';
import type { Tensor } from '@tensorflow/tfjs';
import type { PrimitiveOp } from '../expression/lower.js';
import type { Chunks } from '../tiling/chunks.js';
import type { TileRunner } from './kernel.js';
import { type HostTensor, residentTables } from './feeds.js';
import type { Ops } from './ops.js';
import { sumTile } from './tile.js';

/** Passed in, since the native binding brings its own copy. */
export type Tf = typeof TensorFlow;

const ARITHMETIC: PrimitiveOp[] = ['add', 'sub', 'mul', 'div'];

/** Only arithmetic broadcasts quickly in WebAssembly. The rest get there by adding zeros. */
function broadcast(tf: Tf, op: PrimitiveOp, args: Tensor[]): Tensor[] {
  const shape = args.map((x) => x.shape).reduce(tf.broadcast_util.assertAndGetBroadcastShape);
  return args.map((x) => {
    if (tf.util.arraysEqual(x.shape, shape) || (x.size === 1 && op !== 'select')) return x;
    if (x.dtype === 'int32') return x;
    const wide = tf.add(tf.cast(x, 'float32'), tf.zeros(shape));
    return x.dtype === 'bool' ? tf.greater(wide, 0) : wide;
  });
}

function eagerOps(tf: Tf, scalars: Map<number, Tensor>): Ops<Tensor> {
  const elementwise: Record<PrimitiveOp, (...args: Tensor[]) => Tensor> = {
    neg: tf.neg,
    abs: tf.abs,
    sqrt: tf.sqrt,
    exp: tf.exp,
    log: tf.log,
    floor: tf.floor,
    add: tf.add,
    sub: tf.sub,
    mul: tf.mul,
    div: tf.div,
    min: tf.minimum,
    max: tf.maximum,
    less: tf.less,
    lessEqual: tf.lessEqual,
    and: tf.logicalAnd,
    or: tf.logicalOr,
    select: tf.where,
  };
  const ops: Ops<Tensor> = {
    scalar(value) {
      if (!scalars.has(value)) scalars.set(value, tf.keep(tf.scalar(value)));
      return scalars.get(value)!;
    },
    apply: (op, ...args) =>
      args.length === 1 || ARITHMETIC.includes(op)
        ? elementwise[op](...args)
        : tf.tidy(() => elementwise[op](...broadcast(tf, op, args))),
    gather: (table, indices, axis) => tf.gather(table, indices, axis),
    transpose: (x, order) => tf.transpose(x, order),
    reshape: (x, shape) => tf.reshape(x, shape),
    expand: (x, axis) => tf.expandDims(x, axis),
    unstack: (x) => tf.unstack(x),
    sum: (x, axis) => tf.sum(x, axis),
    repeat(times, start, fixed, step) {
      let state = start;
      for (let left = times.dataSync()[0]; left > 0; left--) {
        const next = tf.tidy(() => step(ops, state, fixed));
        if (state !== start) tf.dispose(state);
        state = next;
      }
      return state;
    },
    release: (x) => x.dispose(),
  };
  return ops;
}

/** Runs a tile op by op on the current TensorFlow.js back end. */
export function eagerRunner(tf: Tf, chunks: Chunks): TileRunner {
  const upload = <Name extends string>(host: Record<Name, HostTensor>): Record<Name, Tensor> =>
    Object.fromEntries(
      Object.entries<HostTensor>(host).map(([name, { shape, values }]) => [
        name,
        tf.tensor(values, shape),
      ]),
    ) as Record<Name, Tensor>;
  const scalars = new Map<number, Tensor>();
  const ops = eagerOps(tf, scalars);
  const resident = upload(residentTables(chunks));
  return {
    run: (feeds) =>
      tf.tidy(() =>
        sumTile(ops, chunks, { ...upload(feeds), ...resident }).map((x) => x.dataSync<'float32'>()),
      ),
    dispose: () => tf.dispose([resident.rows, resident.cells, ...scalars.values()]),
  };
}
