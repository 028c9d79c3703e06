/** Modules that work at any address, so that each is generated and optimised only once. */
import { BASE, encodeModule, load, type Code, type Routine } from './encode.js';
import { LANES, VECTOR, WebAssembly, type Exported, type Heap } from './heap.js';

/** What a module's code is generated against: its own stretch of memory, which starts at `BASE`. */
export class Target {
  bytes = 0;
  readonly constants = new Map<number, { offset: number; code: Code }>();

  constructor(readonly relaxed: boolean) {}

  /** Gives the offset from the base. */
  reserve(bytes: number): number {
    const offset = this.bytes;
    this.bytes += Math.ceil(bytes / VECTOR) * VECTOR;
    return offset;
  }

  /** Loads these 32 bits into every lane. V8 would build a literal vector from integer moves. */
  constant(bits: number): Code {
    if (!this.constants.has(bits)) {
      const offset = this.reserve(VECTOR);
      this.constants.set(bits, { offset, code: load(BASE, offset) });
    }
    return this.constants.get(bits)!.code;
  }
}

/** Where modules are put. */
export interface Machine {
  heap: Heap;
  /** Use relaxed SIMD. */
  relaxed: boolean;
}

const MOST_KEPT = 64;
const kept = new Map<string, { target: Target; module: object }>();

/**
 * Puts a module into a heap. `key` must tell apart all that `generate` depends on.
 *
 * V8 starts with baseline code, optimises a hot routine in the background and switches at its next
 * call, so routines are kept short-running. Threads share the code of equal modules.
 */
export function install<Name extends string>(
  { heap, relaxed }: Machine,
  key: string,
  generate: (target: Target) => Record<Name, Routine>,
  callback: (argument: number) => void = () => {},
): Record<Name, Exported> & { base: number } {
  key = `${relaxed} ${key}`;
  if (!kept.has(key)) {
    if (kept.size >= MOST_KEPT) kept.delete(kept.keys().next().value!);
    const target = new Target(relaxed);
    kept.set(key, { target, module: new WebAssembly.Module(encodeModule(generate(target))) });
  }
  const { target, module } = kept.get(key)!;
  const base = heap.allocate(target.bytes);
  target.constants.forEach(({ offset }, bits) => {
    heap.i32.fill(bits, (base + offset) / 4, (base + offset) / 4 + LANES);
  });
  const { exports } = new WebAssembly.Instance(module, {
    kernel: { memory: heap.memory, base, callback },
  });
  return { ...(exports as Record<Name, Exported>), base };
}
