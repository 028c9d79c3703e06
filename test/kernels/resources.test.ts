import * as tf from '@tensorflow/tfjs';
import { sum, trace } from '../../kernels/expression/expr.js';
import { stripsOf, tileFeeds } from '../../kernels/tensor/feeds.js';
import { fusedRunner } from '../../kernels/tensorflow/fused.js';
import { INT32 } from '../../kernels/tensorflow/saved-model.js';
import { chunkTrials } from '../../kernels/tiling/chunks.js';
import { computesRightly } from '../../kernels/tiling/probe.js';
import { wasmDevice } from '../../kernels/wasm/device.js';
import { expectClose } from './programs.js';
import {
  describeStack,
  normalBatch,
  normalLikelihood,
  openBuilt,
  strictly,
  watchUsage,
} from '../support/stacks.js';

const MEBIBYTE = 2 ** 20;
const usage = watchUsage();

async function expectRight(device, batch, likelihood = normalLikelihood()) {
  const [ours, theirs] = await Promise.all(
    [device, wasmDevice()].map(async (on) => (await on.compile(likelihood)).logLikelihoods(batch)),
  );
  expectClose(ours, theirs, 1e-5);
}

/** The device's process takes its environment as it starts. */
async function openWith(env, name, options = {}) {
  const before = process.env;
  process.env = { ...before, ...env };
  return strictly(name)(options).finally(() => (process.env = before));
}

test('on tfjs, tensors and memory level off over 300 batches and end at nothing', async () => {
  const device = await strictly('tfjs')();
  const kernel = await device.compile(normalLikelihood());
  const held = () => {
    const backend = tf.backend();
    return [tf.memory().numTensors, backend.numDataIds(), backend['wasm'].HEAPU8.length];
  };
  let early;
  for (let i = 0; i < 300; i++) {
    await kernel.logLikelihoods(normalBatch(1 + (i % 50)));
    if (i === 100) early = held();
  }
  expect(held()).toEqual(early);
  device.dispose();
  expect(held().slice(0, 2)).toEqual([0, 0]);
});

test('a tiny call makes no tensor, and a large one runs on tensors', async () => {
  const kernel = await (await openBuilt('tfjs')).compile(normalLikelihood());
  const kernelsRun = async (batch) =>
    (await tf.profile(() => kernel.logLikelihoods(batch))).kernels.length;
  expect(await kernelsRun(normalBatch(24))).toBe(0);
  expect(await kernelsRun(normalBatch(90_000))).toBeGreaterThan(0);
  kernel.dispose();
});

test('the fused graph is fed only integers, which the binding copies to a GPU once', () => {
  const binding = {
    ...{ loadSavedModel: () => 0, runSavedModel: () => [], deleteTensor() {} },
    createTensor: jest.fn(),
  };
  const { density, trials } = normalLikelihood();
  const [chunks, batch] = [chunkTrials(density, trials), normalBatch(5)];
  const feeds = tileFeeds(chunks, batch, stripsOf(chunks, batch), { strips: 2, chunksPerRound: 1 });
  fusedRunner(binding as never, chunks, '/device:GPU:0').run(feeds);
  const { calls } = binding.createTensor.mock;
  expect(calls.map(([, type]) => type)).toEqual(Array(5).fill(INT32));
  expect(new Float32Array(calls[0][2].buffer)).toEqual(feeds.points.values);
});

test('the probe of a device finds one that rounds as TF32 does', async () => {
  const rounding = (bits) => ({
    async compile(likelihood) {
      const { logLikelihoods, dispose } = await wasmDevice().compile(likelihood);
      const round = (x) => Math.round(x * 2 ** (bits - 1)) / 2 ** (bits - 1);
      return {
        logLikelihoods: (batch) => logLikelihoods({ ...batch, effects: batch.effects.map(round) }),
        dispose,
      };
    },
  });
  expect(await computesRightly(rounding(23) as never)).toBe(true);
  expect(await computesRightly(rounding(10) as never)).toBe(false);
});

describeStack('tensorflow', 'the tensorflow device', () => {
  test('tries smaller tiles when its allocator runs out of memory', async () => {
    // TensorFlow's allocator for GPUs, here with 8 MB, against tiles that plan on 256 MB. Op by op,
    // all the terms are held at once, and need far more than the feeds.
    const limit = { TF_CPU_ALLOCATOR_USE_BFC: 'true', TF_CPU_BFC_MEM_LIMIT_IN_MB: '8' };
    const device = await openWith(limit, 'tensorflow', { fuse: false });
    const density = trace({ parameter: 1, column: 1 }, ({ parameter: [mean], column: [y] }) => {
      const terms = Array.from({ length: 100 }, (_, k) => y.add(k).mul(mean).square());
      const total = sum(terms).add(1);
      return [sum(terms.map((term) => term.div(total)))];
    });
    await expectRight(device, normalBatch(4096), { ...normalLikelihood(), density });
    expect(usage.retries).toBeGreaterThan(0);
    device.dispose();
  });

  test('runs op by op, and says so, where XLA cannot compile', async () => {
    const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
    const broken = { TF_XLA_FLAGS: `--tf_xla_persistent_cache_directory=${__filename}/cache` };
    const device = await openWith(broken, 'tensorflow');
    expect(device.info.hardware).toContain('op by op');
    expect(warn).toHaveBeenCalledWith(expect.stringContaining('XLA does not work here'));
    await expectRight(device, normalBatch(60));
    device.dispose();
    warn.mockRestore();
  });
});

describeStack('webgpu', 'the webgpu device', () => {
  test('keeps its buffers within the budget', async () => {
    const device = await strictly('webgpu')({ memoryBudget: MEBIBYTE });
    await expectRight(device, normalBatch(30_000));
    expect(usage.peakDeviceBytes).toBeGreaterThan(MEBIBYTE / 16);
    expect(usage.peakDeviceBytes).toBeLessThanOrEqual(MEBIBYTE);
    device.dispose();
  });

  test('is reported as lost when its process dies during a call', async () => {
    const device = await strictly('webgpu')();
    const kernel = await device.compile(normalLikelihood());
    const call = kernel.logLikelihoods(normalBatch(100_000));
    process.kill(usage.pid, 'SIGKILL');
    const lost = { name: 'DeviceUnavailableError', message: expect.stringMatching(/was lost/) };
    await expect(call).rejects.toMatchObject(lost);
    await expect(kernel.logLikelihoods(normalBatch(1))).rejects.toMatchObject(lost);
    device.dispose();
  });
});
