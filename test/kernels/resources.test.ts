import * as tf from '@tensorflow/tfjs';
import { wasmDevice } from '../../kernels/wasm/device.js';
import { expectClose } from './programs.js';
import {
  describeStack,
  normalBatch,
  normalProgram,
  openBuilt,
  strictly,
  watchUsage,
} from '../support/stacks.js';

const MEBIBYTE = 2 ** 20;
const usage = watchUsage();
const draws = (length) => Float64Array.from({ length }, (_, i) => Math.sin(i));

/** Shares a batch's particles on the device, and checks the result against the cpu device's. */
async function expectShared(device, batch, coefficients) {
  const [ours, theirs] = await Promise.all(
    [device, wasmDevice()].map(async (on) =>
      (await on.compile(normalProgram())).averageShared(batch, coefficients),
    ),
  );
  expectClose(ours.logMeans, theirs.logMeans, 1e-5);
  expectClose(ours.variances, theirs.variances, 1e-4);
}

/** The device's process takes its environment as it starts. */
async function openWith(env, name, options = {}) {
  const before = process.env;
  process.env = { ...before, ...env };
  return strictly(name)(options).finally(() => (process.env = before));
}

test('on tfjs, tensors and memory level off over 2,000 batches and end at nothing', async () => {
  const device = await strictly('tfjs')();
  const kernel = await device.compile(normalProgram());
  const held = () => {
    const backend = tf.backend();
    return [tf.memory().numTensors, backend.numDataIds(), backend['wasm'].HEAPU8.length];
  };
  let early;
  for (let i = 0; i < 2000; i++) {
    const method = ['logWeights', 'average', 'averageShared'][i % 3];
    await kernel[method](normalBatch(1 + (i % 4), 1 + (i % 25)), draws(1 + (i % 5)));
    if (i === 300) early = held();
  }
  expect(held()).toEqual(early);
  device.dispose();
  expect(held().slice(0, 2)).toEqual([0, 0]);
});

test('a tiny call for log weights makes no tensor, and a large one runs on tensors', async () => {
  const kernel = await (await openBuilt('tfjs')).compile(normalProgram());
  const kernelsRun = async (batch) =>
    (await tf.profile(() => kernel.logWeights(batch))).kernels.length;
  expect(await kernelsRun(normalBatch(3, 8))).toBe(0);
  expect(await kernelsRun(normalBatch(3, 30_000))).toBeGreaterThan(0);
  kernel.dispose();
});

describeStack('tensorflow', 'the tensorflow device', () => {
  test('tries smaller tiles when its allocator runs out of memory', async () => {
    // TensorFlow's allocator for GPUs, here with 8 MB, against tiles that plan on 256 MB.
    const limit = { TF_CPU_ALLOCATOR_USE_BFC: 'true', TF_CPU_BFC_MEM_LIMIT_IN_MB: '8' };
    const device = await openWith(limit, 'tensorflow');
    await expectShared(device, normalBatch(8, 512), draws(1024));
    expect(usage.retries).toBeGreaterThan(0);
    device.dispose();
  });

  test('runs op by op, and says so, where XLA cannot compile', async () => {
    const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
    const broken = { TF_XLA_FLAGS: `--tf_xla_persistent_cache_directory=${__filename}/cache` };
    const device = await openWith(broken, 'tensorflow');
    expect(device.info.hardware).toContain('op by op');
    expect(warn).toHaveBeenCalledWith(expect.stringContaining('XLA does not work here'));
    await expectShared(device, normalBatch(3, 20), draws(5));
    device.dispose();
    warn.mockRestore();
  });
});

describeStack('webgpu', 'the webgpu device', () => {
  test('keeps its buffers within the budget', async () => {
    const device = await strictly('webgpu')({ memoryBudget: MEBIBYTE });
    await expectShared(device, normalBatch(60, 5000), draws(8));
    expect(usage.peakDeviceBytes).toBeGreaterThan(MEBIBYTE / 16);
    expect(usage.peakDeviceBytes).toBeLessThanOrEqual(MEBIBYTE);
    device.dispose();
  });

  test('takes more particles than one dispatch has threads', async () => {
    const device = await strictly('webgpu')({ memoryBudget: 2 ** 40 });
    await expectShared(device, normalBatch(1100, 4000), draws(1));
    device.dispose();
  });

  test('is reported as lost when its process dies during a call', async () => {
    const device = await strictly('webgpu')();
    const kernel = await device.compile(normalProgram());
    const call = kernel.average(normalBatch(100, 1000));
    process.kill(usage.pid, 'SIGKILL');
    const lost = { name: 'DeviceUnavailableError', message: expect.stringMatching(/was lost/) };
    await expect(call).rejects.toMatchObject(lost);
    await expect(kernel.average(normalBatch(1, 1))).rejects.toMatchObject(lost);
    device.dispose();
  });
});
