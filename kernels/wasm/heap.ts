import { encodeModule, int, load, type Code, type Routine } from './encode.js';

/** Node has WebAssembly, but TypeScript declares it only with the DOM. */
declare const WebAssembly: {
  Memory: new (limits: { initial: number }) => { buffer: ArrayBuffer; grow(pages: number): void };
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: object };
  validate(bytes: Uint8Array): boolean;
};

/** Bytes and float32 lanes in a vector. */
export const VECTOR = 16;
export const LANES = 4;

const PAGE = 65536;
const LIMIT = 2 ** 31;

export type Exported = (...addresses: number[]) => void;

export const isValid = (routine: Routine): boolean =>
  WebAssembly.validate(encodeModule({ routine }));

/** One kernel's memory. Addresses are in bytes, and nothing is freed but the whole. */
export class Heap {
  private readonly memory = new WebAssembly.Memory({ initial: 1 });
  private readonly constants = new Map<number, Code>();
  private top = 0;
  /** Views of the whole memory. An allocation may replace them. */
  f32 = new Float32Array(this.memory.buffer);
  f64 = new Float64Array(this.memory.buffer);
  i32 = new Int32Array(this.memory.buffer);

  /** Zeroed, and aligned to a vector. */
  allocate(bytes: number): number {
    const address = this.top;
    this.top += Math.ceil(bytes / VECTOR) * VECTOR;
    if (this.top > LIMIT) throw new RangeError('The cpu device holds at most 2 GB of trials.');
    const missing = this.top - this.memory.buffer.byteLength;
    if (missing > 0) {
      this.memory.grow(Math.ceil(missing / PAGE));
      this.f32 = new Float32Array(this.memory.buffer);
      this.f64 = new Float64Array(this.memory.buffer);
      this.i32 = new Int32Array(this.memory.buffer);
    }
    return address;
  }

  /** Loads these 32 bits into every lane. V8 would build a literal vector from integer moves. */
  constant(bits: number): Code {
    if (!this.constants.has(bits)) {
      const address = this.allocate(VECTOR);
      this.i32.fill(bits, address / 4, address / 4 + LANES);
      this.constants.set(bits, load(int(0), address));
    }
    return this.constants.get(bits)!;
  }

  /**
   * V8 starts with baseline code, optimises a hot routine in the background and switches at its
   * next call, so routines are kept short-running. Threads share the code of equal modules.
   */
  instantiate<Name extends string>(routines: Record<Name, Routine>): Record<Name, Exported> {
    const module = new WebAssembly.Module(encodeModule(routines));
    const { exports } = new WebAssembly.Instance(module, { kernel: { memory: this.memory } });
    return exports as Record<Name, Exported>;
  }
}
