/** A WebGPU device with the buffers that its routines share. It turns silent failures into errors. */
import { DeviceUnavailableError } from '../device.js';
import type { Meter } from '../remote/protocol.js';
import { bucket, MEBIBYTE, OutOfMemoryError } from '../tiling/memory.js';
import { makeQueue } from '../tiling/queue.js';
import { COLLECT_SHADER } from './collect-shader.js';
import { type Binding, BINDINGS, UNIFORMS } from './layout.js';

/** A buffer that is replaced by a larger one as needed, which loses its contents. */
export class GrowingBuffer {
  private held?: GPUBuffer;

  constructor(
    private readonly context: Context,
    private readonly usage: GPUBufferUsageFlags = GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_SRC,
  ) {}

  get words(): number {
    return (this.held?.size ?? 0) / 4;
  }

  get buffer(): GPUBuffer {
    return this.reserve(1);
  }

  reserve(words: number): GPUBuffer {
    if (this.held && words <= this.words) return this.held;
    const { device, largestBuffer } = this.context;
    if (words > largestBuffer) {
      const [need, most] = [words, largestBuffer].map((n) => Math.round((4 * n) / MEBIBYTE));
      throw new DeviceUnavailableError(
        `The model needs a buffer of ${need} MB, and this adapter allows ${most}. Use --device cpu.`,
      );
    }
    this.free();
    const size = 4 * Math.min(bucket(words), largestBuffer);
    this.context.track(this, size);
    return (this.held = device.createBuffer({ size, usage: this.usage | GPUBufferUsage.COPY_DST }));
  }

  /** The buffer must have room already, unless the values start it. */
  write(values: Uint32Array | Float32Array, at = 0): void {
    const buffer = this.reserve(at + values.length);
    const { device, meter } = this.context;
    if (values.length) device.queue.writeBuffer(buffer, 4 * at, values as Uint32Array<ArrayBuffer>);
    meter.bytesSent += values.byteLength;
  }

  free(): void {
    this.held?.destroy();
    this.held = undefined;
    this.context.track(this, 0);
  }
}

const FILTERS = ['out-of-memory', 'validation', 'internal'] as const;

export class Context {
  /** In words. Shaders count them in 32-bit integers. */
  readonly largestBuffer: number;
  readonly shared: Record<'memory' | 'results' | 'given' | 'uniforms' | 'readable', GrowingBuffer>;
  private readonly queue = makeQueue(1);
  private readonly sizes = new Map<GrowingBuffer, number>();
  private readonly layout: GPUBindGroupLayout;
  private collectors?: Promise<GPUComputePipeline[]>;
  private lost?: Error;

  /** @param budget The bytes that the shared buffers may hold. It falls if memory runs out. */
  constructor(
    readonly device: GPUDevice,
    readonly meter: Meter,
    public budget: number,
  ) {
    const { maxStorageBufferBindingSize, maxBufferSize } = device.limits;
    this.largestBuffer = Math.floor(
      Math.min(maxStorageBufferBindingSize, maxBufferSize, 2 ** 31) / 4,
    );
    this.shared = {
      memory: new GrowingBuffer(this),
      results: new GrowingBuffer(this),
      given: new GrowingBuffer(this),
      uniforms: new GrowingBuffer(this, GPUBufferUsage.UNIFORM),
      readable: new GrowingBuffer(this, GPUBufferUsage.MAP_READ),
    };
    const types = Object.values(BINDINGS).map((access) =>
      access === 'read' ? 'read-only-storage' : 'storage',
    );
    this.layout = device.createBindGroupLayout({
      entries: [...types, 'uniform' as const].map((type, binding) => ({
        binding,
        visibility: GPUShaderStage.COMPUTE,
        buffer: { type },
      })),
    });
    this.watch();
    void device.lost.then(({ message }) => {
      this.lost = new DeviceUnavailableError(
        `The webgpu device was lost (${message.trim()}). Run again, or use --device cpu.`,
      );
    });
  }

  track(buffer: GrowingBuffer, bytes: number): void {
    if (bytes) this.sizes.set(buffer, bytes);
    else this.sizes.delete(buffer);
    const total = [...this.sizes.values()].reduce((a, b) => a + b, 0);
    this.meter.peakDeviceBytes = Math.max(this.meter.peakDeviceBytes ?? 0, total);
  }

  async compile(code: string, entryPoint: string): Promise<GPUComputePipeline> {
    const { device } = this;
    const module = device.createShaderModule({ code });
    const layout = device.createPipelineLayout({ bindGroupLayouts: [this.layout] });
    try {
      return await device.createComputePipelineAsync({ layout, compute: { module, entryPoint } });
    } catch (error) {
      const { messages } = await module.getCompilationInfo();
      const reason = messages.find(({ type }) => type === 'error') ?? (error as Error);
      throw new DeviceUnavailableError(
        `WebGPU cannot compile this model (${reason.message}). Use --device cpu.`,
      );
    }
  }

  /** The pipelines that collect the outputs and the totals. */
  collecting(): Promise<GPUComputePipeline[]> {
    const entries = ['outputs', 'totals'];
    return (this.collectors ??= Promise.all(entries.map((e) => this.compile(COLLECT_SHADER, e))));
  }

  bind(own: Partial<Record<Binding, GrowingBuffer>>, values: Record<string, number>): GPUBindGroup {
    const all: Record<string, number> = { zero: 0, NAN: NaN, INFINITY: Infinity, ...values };
    const words = new Uint32Array(Object.keys(UNIFORMS).length);
    const reals = new Float32Array(words.buffer);
    Object.entries(UNIFORMS).forEach(([name, type], i) => {
      (type === 'f32' ? reals : words)[i] = all[name];
    });
    this.shared.uniforms.write(words);
    const buffers: Record<string, GrowingBuffer> = { ...this.shared, ...own };
    return this.device.createBindGroup({
      layout: this.layout,
      entries: [...Object.keys(BINDINGS), 'uniforms'].map((name, binding) => ({
        binding,
        resource: { buffer: buffers[name].buffer },
      })),
    });
  }

  submit(record: (encoder: GPUCommandEncoder) => void): void {
    const encoder = this.device.createCommandEncoder();
    record(encoder);
    this.device.queue.submit([encoder.finish()]);
  }

  /** Each dispatch is submitted by itself, since some drivers time a whole submission. */
  dispatch(pipeline: GPUComputePipeline, bindings: GPUBindGroup, workgroups: number): void {
    if (!workgroups) return;
    const rows = Math.ceil(workgroups / this.device.limits.maxComputeWorkgroupsPerDimension);
    this.submit((encoder) => {
      const pass = encoder.beginComputePass();
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, bindings);
      pass.dispatchWorkgroups(Math.ceil(workgroups / rows), rows);
      pass.end();
    });
  }

  /** Waits for all that was submitted, and gives the first words of the results. */
  async read(words: number): Promise<ArrayBuffer> {
    const readable = this.shared.readable.reserve(words);
    const bytes = 4 * words;
    this.submit((encoder) =>
      encoder.copyBufferToBuffer(this.shared.results.buffer, 0, readable, 0, bytes),
    );
    const mapped = readable.mapAsync(GPUMapMode.READ, 0, bytes);
    // A failure to map says less than the error that caused it.
    await Promise.allSettled([mapped]);
    await this.check();
    await mapped;
    const copy = readable.getMappedRange(0, bytes).slice(0);
    readable.unmap();
    this.meter.roundTrips++;
    this.meter.bytesRead += bytes;
    return copy;
  }

  /** Gives `work` the shared buffers to itself. */
  exclusively<T>(work: () => Promise<T>): Promise<T> {
    return this.queue(() => {
      const start = performance.now();
      return work().finally(() => (this.meter.deviceSeconds += (performance.now() - start) / 1000));
    });
  }

  private watch(): void {
    for (const filter of FILTERS.toReversed()) this.device.pushErrorScope(filter);
  }

  /** Throws what has gone wrong since the last check. */
  private async check(): Promise<void> {
    const errors = FILTERS.map(() => this.device.popErrorScope().catch(() => null));
    this.watch();
    const [memory, ...others] = await Promise.all(errors);
    if (this.lost) throw this.lost;
    if (memory) {
      this.meter.retries++;
      this.budget /= 2;
      // Any of them may be one that was never allocated. Their owners fill them again.
      for (const buffer of this.sizes.keys()) buffer.free();
      throw new OutOfMemoryError(memory.message);
    }
    const other = others.find(Boolean);
    if (other) throw new Error(`WebGPU refused a command: ${other.message}`);
  }
}
