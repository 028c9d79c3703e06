import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stackLayout } from '../../kernels/peers.js';
import { is2Json } from '../support/command.js';
import { testIf } from '../support/programs.js';
import { scratch } from '../support/scratch.js';

const folder = scratch();
const drivers = join(stackLayout('webgpu').software, 'share', 'vulkan', 'icd.d');

testIf(existsSync(drivers))('a bundle runs from any folder with only a Vulkan driver', () => {
  const home = join(folder, 'a "new" place');
  mkdirSync(home);
  const { file } = is2Json(['bundle', '--out', join(folder, 'is2.tar')]);
  execFileSync('tar', ['-xf', file, '-C', home]);
  symlinkSync(join(home, 'bin', 'is2'), join(folder, 'link'));
  const env = { PATH: '', HOME: folder, VK_DRIVER_FILES: join(drivers, readdirSync(drivers)[0]) };
  const run = (program, args, more = {}) => {
    const options = { cwd: folder, encoding: 'utf8', env: { ...env, ...more } } as const;
    const { status, stdout, stderr } = spawnSync(program, args, options);
    expect(status === 0 || stderr).toBe(true);
    return stdout;
  };
  const available = (output) => JSON.parse(output).flatMap((d) => (d.available ? d.name : []));

  const model = join(home, 'examples', 'travel-logit.yaml');
  run(join(folder, 'link'), ['estimate', model, '--threads', '1', '--out', 'result.json']);
  run(join(folder, 'link'), ['report', 'result.json', '--out', 'report.html']);

  // The host takes its system for RHEL 8, and the loader tells which libraries were used.
  const old = `process.report.getReport = () => ({ header: { glibcVersionRuntime: '2.28' } });`;
  writeFileSync(join(folder, 'old.js'), old);
  const trace = { LD_DEBUG: 'libs', LD_DEBUG_OUTPUT: join(folder, 'loaded') };
  const listed = run(join(home, 'bin', 'is2'), ['devices', '--json'], {
    ...trace,
    NODE_OPTIONS: `--require ${join(folder, 'old.js')}`,
  });
  expect(available(listed)).toEqual(['cpu', 'reference', 'tfjs', 'webgpu']);
  const loaded = execFileSync('sh', ['-c', 'grep -h "calling init" loaded.*'], { cwd: folder });
  for (const library of ['glibc/libc.so.6', 'runtime/libstdc++.so.6', 'runtime/libvulkan.so.1']) {
    expect(String(loaded)).toContain(`stacks/webgpu/${library}`);
  }
});
