/** WebGPU, in the device's own process. */
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type Device, DeviceUnavailableError } from '../device.js';
import type { Meter } from '../remote/protocol.js';
import { defaultBudget, type TiledOptions } from '../tiling/memory.js';
import { computesRightly } from '../tiling/probe.js';
import type { TracedSubjects } from '../routine/routine.js';
import { Context } from './context.js';
import { webgpuRunner } from './runner.js';
import { webgpuKernel } from './kernel.js';
import { whyNotLoaded } from './requirements.js';

interface Dawn {
  create(flags: string[]): GPU;
  globals: object;
}

const SOFTWARE = /software|llvmpipe|lavapipe|swiftshader|basic.render/i;

/** Dawn takes an adapter only by name, and lists the names only when asked for one that it lacks. */
async function adapterFlags(dawn: Dawn, index: number | undefined): Promise<string[]> {
  if (index === undefined) return [];
  const listing = await (async () => dawn.create(['adapter=?']).requestAdapter())().then(
    () => '',
    String,
  );
  const found = [...listing.matchAll(/backend: '(.+?)', name: '(.+)'/g)];
  const backend = found[0]?.[1];
  const names = found.filter((match) => match[1] === backend).map((match) => match[2]);
  if (index >= names.length) {
    const list = names.map((name, i) => `${i}: ${name}`).join('; ') || 'none';
    throw new DeviceUnavailableError(`There is no GPU ${index}. WebGPU finds ${list}.`);
  }
  if (names.indexOf(names[index]) < index) {
    throw new DeviceUnavailableError(
      `WebGPU reaches only the first of the GPUs named ${names[index]}. For NVIDIA cards, use --device cuda.`,
    );
  }
  return [`backend=${backend}`, `adapter=${names[index]}`];
}

async function loadDawn(peer: string): Promise<Dawn> {
  try {
    return await import(pathToFileURL(join(peer, 'index.js')).href);
  } catch (error) {
    throw new DeviceUnavailableError(whyNotLoaded(peer, String((error as Error).message)));
  }
}

export async function serve(meter: Meter, peer: string, options: TiledOptions): Promise<Device> {
  const dawn = await loadDawn(peer);
  const gpu = dawn.create(await adapterFlags(dawn, options.gpu));
  const adapter = await gpu.requestAdapter({ powerPreference: 'high-performance' });
  if (!adapter) {
    throw new DeviceUnavailableError(
      "WebGPU finds no adapter. Install your GPU's driver; on Linux, its Vulkan driver and libvulkan1.",
    );
  }
  // Dawn lives for as long as `gpu` is held.
  Object.assign(globalThis, dawn.globals, { gpu });

  const { vendor, architecture, device: model, description, isFallbackAdapter } = adapter.info;
  const software = isFallbackAdapter || SOFTWARE.test(`${architecture} ${model} ${description}`);
  const hardware = [vendor, model.replace(/-+/g, ' ').trim(), software && '(software adapter)']
    .filter(Boolean)
    .join(' ');
  const { maxBufferSize, maxStorageBufferBindingSize } = adapter.limits;
  const opened = await adapter
    .requestDevice({ requiredLimits: { maxBufferSize, maxStorageBufferBindingSize } })
    .catch(({ message }: Error) => {
      throw new DeviceUnavailableError(
        `WebGPU cannot open ${hardware} (${message.trim()}). Update its driver.`,
      );
    });
  const context = new Context(opened, meter, options.memoryBudget ?? defaultBudget(!software));
  const device: Device = {
    info: { name: 'webgpu', hardware, gpu: !software, precision: 'float32' },
    compile: (likelihood) => webgpuKernel(context, likelihood),
    compileRoutine: (routine, likelihood) =>
      webgpuRunner(context, routine, likelihood as TracedSubjects | undefined),
    dispose: () => opened.destroy(),
  };
  if (await computesRightly(device)) return device;
  throw new DeviceUnavailableError(
    `The shader compiler of ${hardware} loses precision, infinities or NaN, so likelihoods would ` +
      'come out wrong. Use --device cpu.',
  );
}
