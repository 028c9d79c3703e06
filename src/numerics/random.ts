import { alea } from 'seedrandom';

/** Names a stream: the seed, then what the stream is for, such as [seed, 'block', 12]. */
export type StreamKey = readonly (string | number)[];

/** Random numbers that depend on the key alone, so that it does not matter who draws them. */
export class Random {
  private readonly next: () => number;
  private spareNormal = NaN;

  constructor(key: StreamKey) {
    this.next = alea(JSON.stringify(key));
  }

  /** Strictly between 0 and 1. */
  uniform(): number {
    return this.next() + 2 ** -33;
  }

  /** From 0 up to but not including `count`. */
  integer(count: number): number {
    return Math.floor(this.next() * count);
  }

  /** @internal Four words for each lane of a routine. */
  seeds(lanes: number): Uint32Array {
    return new Uint32Array(4 * lanes).map(() => this.next() * 2 ** 32);
  }

  /** Marsaglia's polar method. */
  normal(): number {
    const spare = this.spareNormal;
    if (spare === spare) {
      this.spareNormal = NaN;
      return spare;
    }
    for (;;) {
      const x = 2 * this.uniform() - 1;
      const y = 2 * this.uniform() - 1;
      const radius = x * x + y * y;
      if (radius >= 1) continue;
      const factor = Math.sqrt((-2 * Math.log(radius)) / radius);
      this.spareNormal = y * factor;
      return x * factor;
    }
  }

  normals(count: number): Float64Array {
    const values = new Float64Array(count);
    for (let i = 0; i < count; i++) values[i] = this.normal();
    return values;
  }

  /** Unit scale, by Marsaglia and Tsang's method. */
  gamma(shape: number): number {
    if (shape < 1) return this.gamma(shape + 1) * this.uniform() ** (1 / shape);
    const d = shape - 1 / 3;
    const c = 1 / Math.sqrt(9 * d);
    for (;;) {
      const z = this.normal();
      const root = 1 + c * z;
      if (root <= 0) continue;
      const v = root * root * root;
      const u = this.uniform();
      if (u < 1 - 0.0331 * z * z * z * z) return d * v;
      if (Math.log(u) < 0.5 * z * z + d * (1 - v + Math.log(v))) return d * v;
    }
  }

  chiSquared(df: number): number {
    return 2 * this.gamma(df / 2);
  }

  /** An index with probability proportional to its weight. */
  categorical(weights: ArrayLike<number>): number {
    let total = 0;
    for (let i = 0; i < weights.length; i++) total += weights[i];
    let rest = this.uniform() * total;
    for (let i = 0; i < weights.length - 1; i++) {
      rest -= weights[i];
      if (rest < 0) return i;
    }
    return weights.length - 1;
  }

  /** Systematic resampling: `count` indices in rising order, in proportion to the weights. */
  resample(weights: ArrayLike<number>, count: number): Int32Array {
    let total = 0;
    for (let i = 0; i < weights.length; i++) total += weights[i];
    const indices = new Int32Array(count);
    const offset = this.uniform();
    let index = 0;
    let passed = weights[0];
    for (let k = 0; k < count; k++) {
      const position = ((k + offset) / count) * total;
      while (passed < position && index < weights.length - 1) passed += weights[++index];
      indices[k] = index;
    }
    return indices;
  }
}
