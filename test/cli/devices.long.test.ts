import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { visibleGpu } from '../../kernels/tensorflow/device.js';
import { is2, withEnv } from '../support/command.js';
import { scratch } from '../support/scratch.js';
import { projectRoot } from '../support/shared.js';
import { describeStack } from '../support/stacks.js';

const folder = scratch();
const noStacks = { IS2_HOME: join(folder, 'empty') };

/** Three effects keep the compiled graphs small. */
const estimate = (device, env = {}, more = []) =>
  is2(
    [
      ...['estimate', join(projectRoot, 'examples', 'lba-null.yaml'), '--json'],
      ...['--set', 'parameters={b: ~ 1, A: 0.5, v: {correct: ~ 1, error: 1}, t0: ~ 1}'],
      ...['--device', device, '--threads', '1', '--target-se', '0.1', ...more],
    ],
    withEnv(env),
  );

let onCpu;
function wholeEstimate(device) {
  test(`a whole estimate on ${device} agrees with cpu and records the hardware`, () => {
    onCpu ??= JSON.parse(estimate('cpu').stdout);
    const { status, stdout, stderr } = estimate(device);
    expect([status, stderr]).toEqual([0, expect.not.stringMatching(/op by op/)]);
    const { logMarginalLikelihood, standardError, run } = JSON.parse(stdout);
    const difference = Math.abs(logMarginalLikelihood - onCpu.logMarginalLikelihood);
    expect(difference).toBeLessThan(4 * Math.hypot(standardError, onCpu.standardError));
    // Its own rounding shows that the device did the work.
    expect(difference).toBeGreaterThan(0);
    expect(run).toMatchObject({ device, hardware: expect.stringMatching(/\w/), targetMet: true });
  });
}

wholeEstimate('tfjs');

describeStack('tensorflow', 'with the native binding', () => {
  wholeEstimate('tensorflow');

  test('cuda exits with 3 when TensorFlow sees no GPU', () => {
    const { status, stdout, stderr } = estimate('cuda', { CUDA_VISIBLE_DEVICES: '' });
    expect([status, stdout]).toEqual([3, '']);
    expect(stderr).toMatch(/finds no GPU.*is2 setup tensorflow/);
  });
});

describeStack('webgpu', 'with WebGPU', () => {
  wholeEstimate('webgpu');

  test('a GPU index that does not exist exits with 3 and lists those that do', () => {
    const { status, stderr } = estimate('webgpu', {}, ['--gpu', '99']);
    expect(status).toBe(3);
    expect(stderr).toMatch(/There is no GPU 99\. WebGPU finds 0: \w/);
  });

  test('bench measures it beside cpu, and finds it within rounding of float64', () => {
    const args = ['--device', 'webgpu', '--gpu', '0', '--threads', '2', '--no-estimate', '--json'];
    const { devices } = JSON.parse(is2(['bench', ...args]).stdout);
    expect(devices.map(({ name, agrees }) => [name, agrees])).toEqual([
      ['cpu', true],
      ['webgpu', true],
    ]);
    const [cpu, webgpu] = devices.map(({ throughput }) => throughput[0]);
    expect(webgpu.speedUp).toBeCloseTo(webgpu.trialsPerSecond / cpu.trialsPerSecond);
    expect(devices[1].error).toBeGreaterThan(0);
    expect(devices[1].peakDeviceBytes).toBeGreaterThan(0);
    expect(devices[1].gpu).toBe(!/software adapter/.test(devices[1].hardware));
  });
});

test('without the stacks, devices says how to get each, and asking for one exits with 3', () => {
  const statuses = JSON.parse(is2(['devices', '--json'], withEnv(noStacks)).stdout);
  expect(statuses.map(({ name, reason }) => [name, reason?.split(': ').at(-1)])).toEqual([
    ['cpu', undefined],
    ['reference', undefined],
    ['tfjs', undefined],
    ['tensorflow', 'is2 setup tensorflow'],
    ['cuda', 'is2 setup tensorflow'],
    ['webgpu', 'is2 setup webgpu'],
  ]);
  expect(estimate('cuda', noStacks).status).toBe(3);
});

test('setup refuses a folder without libtensorflow, and replaces no files but its own', () => {
  const { status, stderr } = is2(['setup', 'tensorflow', '--library', folder], withEnv(noStacks));
  expect([status, stderr]).toEqual([2, expect.stringContaining('has no lib/libtensorflow.so')]);

  const thesis = join(folder, 'webgpu', 'thesis.tex');
  mkdirSync(join(folder, 'webgpu'));
  writeFileSync(thesis, '');
  expect(is2(['setup', 'webgpu'], withEnv({ IS2_HOME: folder })).status).toBe(2);
  expect(existsSync(thesis)).toBe(true);
});

test('a GPU index counts within the GPUs that a scheduler allotted', () => {
  expect(visibleGpu(undefined, undefined)).toBe('0');
  expect(visibleGpu(2, undefined)).toBe('2');
  expect(visibleGpu(undefined, '3,5')).toBe('3');
  expect(visibleGpu(1, '3,5')).toBe('5');
  expect(() => visibleGpu(2, '3,5')).toThrow('There is no GPU 2');
});
