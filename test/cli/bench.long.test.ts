import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { benchSchema } from '../../src/workflows/bench/schema.js';
import { is2, withEnv } from '../support/command.js';
import { scratch } from '../support/scratch.js';

const folder = scratch();

test('a full benchmark survives a driver that crashes, and stores its last words', () => {
  const peer = join(folder, 'webgpu', 'node_modules', 'webgpu');
  mkdirSync(peer, { recursive: true });
  writeFileSync(join(peer, 'package.json'), '{ "type": "module" }');
  writeFileSync(
    join(peer, 'index.js'),
    `(await import('node:fs')).writeSync(2, 'Xid 79: GPU has fallen off the bus\\n');
    process.kill(process.pid, 'SIGKILL');`,
  );
  const args = ['bench', '--full', '--no-estimate', '--device', 'webgpu', '--threads', 1];
  const { status, stdout } = is2(args, { ...withEnv({ IS2_HOME: folder }), cwd: folder });
  expect([status, stdout]).toEqual([3, expect.stringMatching(/cpu passed (\d+) of \1 checks/)]);
  const stored = benchSchema.parse(
    JSON.parse(readFileSync(join(folder, 'is2-bench.json'), 'utf8')),
  );
  expect(stored.devices).toMatchObject([{ name: 'cpu', agrees: true, failures: [] }]);
  expect(stored.unavailable).toMatchObject([
    {
      name: 'webgpu',
      reason: expect.stringContaining('ended with SIGKILL'),
      messages: ['Xid 79: GPU has fallen off the bus'],
    },
  ]);
});
