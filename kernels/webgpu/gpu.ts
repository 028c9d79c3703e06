import type { TensorInfo } from '@tensorflow/tfjs';
import type { WebGPUBackend, WebGPUProgram } from '@tensorflow/tfjs-backend-webgpu';
import { DeviceUnavailableError } from '../device.js';
import type { Meter } from '../remote/protocol.js';
import { MEBIBYTE, OutOfMemoryError } from '../tiling/engine.js';
import type { Shader, Sizes } from './shaders.js';
import { HELPERS } from './wgsl.js';

const WORKGROUP = 64;

/** Buffers that are freed together. */
export interface Scope {
  upload(values: Float32Array | Int32Array): TensorInfo;
  /** Runs the shader on `threads` threads, which write `length` numbers. */
  run(
    shader: Shader,
    inputs: TensorInfo[],
    sizes: Sizes,
    threads: number,
    length?: number,
  ): TensorInfo;
}

export interface Gpu {
  /** The most numbers in a buffer, and threads in a dispatch, that the adapter allows. */
  limits: { numbers: number; threads: number };
  /** Puts data on the device until it is freed. */
  keep(values: Float32Array): { tensor: TensorInfo; free(): void };
  /** Submits what `record` does, and reads back the tensors that it returns, padding and all. */
  compute(record: (scope: Scope) => TensorInfo[]): Promise<Float32Array[]>;
}

/** The back end pools buffers by their exact size, so they come in few sizes. */
const padded = (length: number): number => 2 ** Math.ceil(Math.log2(Math.max(length, 16)));

/** The back end never gives a spare buffer back by itself, and has no call for it. */
function emptyPool({ bufferManager: pool }: WebGPUBackend): void {
  for (const spare of (pool['freeBuffers'] as Map<string, GPUBuffer[]>).values()) {
    while (spare.length)
      pool.releaseBuffer(pool.acquireBuffer(spare[0].size, spare[0].usage), false);
  }
}

function program(
  { inputs, body }: Shader,
  sizes: Sizes,
  threads: number,
  length: number,
): WebGPUProgram {
  return {
    shaderKey: body,
    variableNames: inputs,
    outputShape: [padded(length)],
    workgroupSize: [WORKGROUP, 1, 1],
    dispatchLayout: { x: [0] },
    dispatch: [Math.ceil(threads / WORKGROUP), 1, 1],
    uniforms: ['threads', ...Object.keys(sizes)].map((name) => `${name} : i32,`).join(' '),
    // A buffer that a shader does not mention would drop out of its layout.
    getUserCode: () => `${HELPERS.replace('uniforms.zero', '0u')}
      fn main(index : i32) {
        ${inputs.map((name) => `_ = &${name};`).join(' ')}
        if (index >= uniforms.threads) { return; }
        ${body}
      }`,
  };
}

function scope(backend: WebGPUBackend, held: TensorInfo[]): Scope {
  const hold = (tensor: TensorInfo): TensorInfo => held[held.push(tensor) - 1];
  return {
    upload(values) {
      const type = values instanceof Int32Array ? 'int32' : 'float32';
      return hold(backend.makeTensorInfo([padded(values.length)], type, values));
    },
    run(shader, inputs, sizes, threads, length = threads) {
      const uniforms = [threads, ...Object.values(sizes)].map((n) => ({
        type: 'int32',
        data: [n],
      }));
      // Without their shapes, the inputs never make the back end compile a shader again.
      const flat = inputs.map((input) => ({ ...input, shape: [] }));
      const compiled = program(shader, sizes, threads, length);
      return hold(backend.runWebGPUProgram(compiled, flat, 'float32', uniforms));
    },
  };
}

/** Runs shaders on the TensorFlow.js back end, and turns WebGPU's silent failures into errors. */
export function gpuOf(backend: WebGPUBackend, meter: Meter, budget: number): Gpu {
  const { device } = backend;
  const bytes = Math.min(device.limits.maxStorageBufferBindingSize, device.limits.maxBufferSize);
  let lost: Error | undefined;
  void device.lost.then(({ message }) => {
    lost = new DeviceUnavailableError(
      `The webgpu device was lost (${message.trim()}). Run again, or use --device cpu.`,
    );
  });
  let [running, since] = [0, 0];

  async function submit(record: () => TensorInfo[]): Promise<Float32Array[]> {
    const filters = ['out-of-memory', 'validation', 'internal'] as const;
    for (const filter of filters.toReversed()) device.pushErrorScope(filter);
    const reads = (async () => Promise.all(record().map(({ dataId }) => backend.read(dataId))))();
    const errors = Promise.all(filters.map(() => device.popErrorScope().catch(() => null)));
    await Promise.allSettled([reads, errors]);
    if (lost) throw lost;
    const [memory, ...others] = await errors;
    if (memory) {
      meter.retries++;
      throw new OutOfMemoryError(memory.message);
    }
    const other = others.find(Boolean);
    if (other) throw new Error(`WebGPU refused a shader: ${other.message}`);
    return (await reads) as Float32Array[];
  }

  return {
    limits: {
      numbers: 2 ** Math.floor(Math.log2(bytes / 4)),
      threads: device.limits.maxComputeWorkgroupsPerDimension * WORKGROUP,
    },
    keep(values) {
      if (values.byteLength > bytes) {
        const [need, most] = [values.byteLength, bytes].map((n) => Math.round(n / MEBIBYTE));
        throw new DeviceUnavailableError(
          `The data take ${need} MB, and this adapter allows ${most} MB a buffer. Use --device cpu.`,
        );
      }
      const tensor = backend.makeTensorInfo([Math.max(1, values.length)], 'float32', values);
      return { tensor, free: () => backend.disposeData(tensor.dataId) };
    },
    async compute(record) {
      if (lost) throw lost;
      const held: TensorInfo[] = [];
      let failed = true;
      if (!running++) since = performance.now();
      try {
        const results = await submit(() => record(scope(backend, held)));
        failed = false;
        return results;
      } finally {
        meter.deviceSeconds += (performance.now() - since) / 1000;
        [running, since] = [running - 1, performance.now()];
        const { numBytesAllocatedInGPU: allocated, numBytesInGPU: used } = backend.memory();
        meter.peakDeviceBytes = Math.max(meter.peakDeviceBytes ?? 0, allocated);
        for (const { dataId } of held) backend.disposeData(dataId);
        // After a failure the pool may hold a buffer that was never allocated.
        if (failed || allocated - used > budget / 4) emptyPool(backend);
      }
    },
  };
}
