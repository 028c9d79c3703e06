import { DeviceUnavailableError } from '../device.js';
import { MOST_PAGES } from './encode.js';

interface Memory {
  buffer: SharedArrayBuffer;
  grow(pages: number): void;
}

/** Node has WebAssembly, but TypeScript declares it only with the DOM. */
export const { WebAssembly } = globalThis as unknown as {
  WebAssembly: {
    Memory: new (limits: { initial: number; maximum: number; shared: true }) => Memory;
    Module: new (bytes: Uint8Array) => object;
    Instance: new (module: object, imports: object) => { exports: object };
    validate(bytes: Uint8Array): boolean;
  };
};

/** Bytes and float32 lanes in a vector. */
export const VECTOR = 16;
export const LANES = 4;

const PAGE = 65536;

export type Exported = (...addresses: number[]) => void;

/**
 * It is shared, though no other thread sees it. Growing an unshared memory detaches its buffer, after
 * which V8 checks every typed array of the thread for that, and discards the code that did not.
 */
function createMemory(): Memory {
  try {
    return new WebAssembly.Memory({ initial: 1, maximum: MOST_PAGES, shared: true });
  } catch (error) {
    throw new DeviceUnavailableError(
      `The cpu device got no WebAssembly memory (${String(error)}). Node reserves 10 GB of ` +
        'addresses for each kernel and uses little of it, so limit resident memory in place of ' +
        'virtual memory (ulimit -v). Or use --device reference, which is slower.',
    );
  }
}

/** The collector is slow to free memories, since it does not count them. So they are used again. */
const spare: Memory[] = [];

/** One kernel's memory. Addresses are in bytes, and nothing is freed but the whole. */
export class Heap {
  readonly memory = spare.pop() ?? createMemory();
  released = false;
  private top = 0;
  /** Views of the whole memory. An allocation may replace them. */
  f32 = new Float32Array(this.memory.buffer);
  f64 = new Float64Array(this.memory.buffer);
  i32 = new Int32Array(this.memory.buffer);

  /** Zeroed, and aligned to a vector. */
  allocate(bytes: number): number {
    const address = this.top;
    this.top += Math.ceil(bytes / VECTOR) * VECTOR;
    if (this.top > MOST_PAGES * PAGE) throw new RangeError('The cpu device holds at most 2 GB.');
    const missing = this.top - this.f32.byteLength;
    if (missing > 0) {
      this.memory.grow(Math.ceil(missing / PAGE));
      this.f32 = new Float32Array(this.memory.buffer);
      this.f64 = new Float64Array(this.memory.buffer);
      this.i32 = new Int32Array(this.memory.buffer);
    }
    return address;
  }

  release(): void {
    if (this.released) return;
    this.released = true;
    this.i32.fill(0, 0, this.top / 4);
    spare.push(this.memory);
  }
}
