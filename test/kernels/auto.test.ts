import { chooseDevice, secondsSaved } from '../../kernels/open.js';
import { coresWorth } from '../../kernels/race.js';
import { wasmDevice } from '../../kernels/wasm/device.js';
import { describeStack, openBuilt } from '../support/stacks.js';

const hour = { trialEvaluations: 2e11, threads: 8 };

test('a GPU saves time only if it beats the threads', () => {
  expect(secondsSaved(hour, 100)).toBeGreaterThan(60);
  expect(secondsSaved(hour, 4)).toBeLessThan(0);
  expect(secondsSaved(hour, 0)).toBe(-Infinity);
});

test('a small job stays on cpu, and a device that was asked for is taken', async () => {
  expect(await chooseDevice('auto', { trialEvaluations: 1e7 })).toBe('cpu');
  expect(await chooseDevice('webgpu', { trialEvaluations: 0 })).toBe('webgpu');
});

test('the race gives a device a positive worth', async () => {
  const worth = await coresWorth(wasmDevice());
  expect(worth > 0 && Number.isFinite(worth)).toBe(true);
});

describeStack('webgpu', 'the choice of a WebGPU adapter', () => {
  test('an adapter is worth something to auto only if it is real GPU hardware', async () => {
    const device = await openBuilt('webgpu');
    device.dispose();
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    const worth = await require('../../dist/kernels/open.js').gpuWorth('webgpu', {});
    expect(worth > 0).toBe(!/llvmpipe|swiftshader|software/.test(device.info.hardware));
  });
});
