import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { racesFolder, stackLayout } from '../../kernels/peers.js';
import { fastestDevice } from '../../src/node/auto-device.js';
import { writeJson } from '../../src/node/files.js';
import { openPool } from '../../src/node/threads/pool.js';
import { scratch } from '../support/scratch.js';

// The machine seems to have NVIDIA's driver. A GPU is played by the cpu device, or is missing.
jest.mock('../../src/node/files.js', () => {
  const files = jest.requireActual('../../src/node/files.js');
  return { ...files, exists: (path) => path === '/dev/nvidiactl' || files.exists(path) };
});
let mockGpu: boolean | 'missing';
const mockOpened = [];
jest.mock('../../kernels/open.js', () => {
  const open = jest.requireActual('../../kernels/open.js');
  const { DeviceUnavailableError } = jest.requireActual('../../kernels/device.js');
  async function openDevice(name) {
    const device = await open.openDevice('cpu');
    if (name === 'cpu') return device;
    mockOpened.push(name);
    if (mockGpu === 'missing') throw new DeviceUnavailableError('It is busy.');
    return { ...device, info: { ...device.info, gpu: mockGpu } };
  }
  return { ...open, openDevice };
});

const folder = scratch();
/** So many seconds of one core. */
const job = (seconds) => ({ trialEvaluations: 6e7 * seconds });
let homes = 0;

function install(outcomes) {
  process.env.IS2_HOME = join(folder, String(homes++));
  mockOpened.length = 0;
  for (const [stack, outcome] of Object.entries(outcomes) as never[]) {
    mkdirSync(stackLayout(stack).peer, { recursive: true });
    writeFileSync(join(stackLayout(stack).peer, 'package.json'), '{}');
    const file = join(racesFolder(stack), `${encodeURIComponent(hostname())}-default.json`);
    if (outcome) writeJson(file, { formatVersion: 1, ...(outcome as object) });
  }
}

test('the device that should end first is taken, start-up included, and none is opened for it', async () => {
  install({
    webgpu: { cores: 100, startSeconds: 5 },
    tensorflow: { cores: 400, startSeconds: 30 },
  });
  const chosen = [
    [40, 8],
    [400, 8],
    [40_000, 8],
    [400, 128],
  ].map(([seconds, threads]) => fastestDevice(job(seconds), threads));
  expect(await Promise.all(chosen)).toEqual(['cpu', 'webgpu', 'cuda', 'cpu']);
  expect(mockOpened).toEqual([]);
});

test('a GPU races once, and not at all for a short job', async () => {
  install({ webgpu: null });
  mockGpu = true;
  await fastestDevice(job(2), 1);
  expect(mockOpened).toEqual([]);
  // It is worth about one core, which loses to 1,000.
  for (let i = 0; i < 2; i++) expect(await fastestDevice(job(1e6), 1000)).toBe('cpu');
  expect([mockOpened, readdirSync(racesFolder('webgpu')).length]).toEqual([['webgpu'], 1]);
});

test('a software adapter is never taken', async () => {
  install({ webgpu: null });
  mockGpu = false;
  expect(await fastestDevice(job(1e6), 0.01)).toBe('cpu');
});

test('a job goes on with cpu, and says so, if the GPU that was chosen does not open', async () => {
  install({ webgpu: { cores: 100, startSeconds: 5 } });
  mockGpu = 'missing';
  const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const model = { problem: {} as never };
  const pool = await openPool(model, { threads: 1 }, job(1000));
  pool.close();
  expect(pool.info.name).toBe('cpu');
  expect(warn).toHaveBeenCalledWith(expect.stringMatching(/webgpu did not open. It is busy/));
  await expect(openPool(model, { threads: 1, device: 'webgpu' })).rejects.toThrow('It is busy');
});
