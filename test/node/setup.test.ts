import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { findStack } from '../../kernels/peers.js';
import { environment } from '../../kernels/tensorflow/device.js';
import { whyNotLoaded } from '../../kernels/webgpu/requirements.js';
import { installTensorflow } from '../../src/node/setup/tensorflow.js';
import { is2, withEnv } from '../support/command.js';
import { scratch } from '../support/scratch.js';
import { describeStack } from '../support/stacks.js';

const folder = scratch();

function write(path, text) {
  mkdirSync(join(folder, path, '..'), { recursive: true });
  writeFileSync(join(folder, path), text, { mode: 0o755 });
}

describeStack('tensorflow', 'with installers that bring a library which finds no GPU', () => {
  test('setup asks for the CUDA libraries, and does not report success', () => {
    const { peer, library } = findStack('tensorflow');
    const programs = {
      npm: `mkdir -p node_modules/@tensorflow && ln -s '${peer}' node_modules/@tensorflow`,
      micromamba: `echo "$CONDA_OVERRIDE_CUDA $*" > '${folder}/asked' && ln -s '${library}' library`,
      'g++': 'true',
    };
    for (const [name, body] of Object.entries(programs)) {
      write(`bin/${name}`, `#!/bin/sh\n[ "$1" = --version ] && exit\n${body}\n`);
    }
    const PATH = join(folder, 'bin') + delimiter + process.env.PATH;
    const env = { PATH, CXX: '', IS2_HOME: join(folder, 'home'), CUDA_VISIBLE_DEVICES: '' };
    const { status, stdout, stderr } = is2(['setup', 'tensorflow'], withEnv(env));
    expect([status, stdout]).toEqual([3, '']);
    expect(stderr).toMatch(/is installed in .* but does not run here[^]*finds no GPU/);
    expect(readFileSync(join(folder, 'asked'), 'utf8')).toMatch(
      /^12\.8 .*=cuda\* cuda-version=12\.8 cuda-cudart libcublas .*cudnn nccl cuda-nvcc-tools/,
    );
  });
});

test('TensorFlow is kept from both ways of multiplying matrices in TF32', () => {
  expect(environment(undefined)).toMatchObject({
    NVIDIA_TF32_OVERRIDE: '0',
    XLA_FLAGS: expect.stringContaining('--xla_gpu_enable_triton_gemm=false'),
  });
});

test('on Windows, setup points to webgpu before it installs anything', () => {
  const { platform } = process;
  Object.defineProperty(process, 'platform', { value: 'win32' });
  expect(() => installTensorflow('stock')).toThrow('is2 setup webgpu');
  Object.defineProperty(process, 'platform', { value: platform });
});

test.each([
  ["/lib64/libc.so.6: version `GLIBC_2.34' not found", 'older than glibc 2.34'],
  ["/lib64/libstdc++.so.6: version `GLIBCXX_3.4.30' not found", 'C++ runtime is older'],
  ['Symbol not found\n(built for macOS 26.0 which is newer than running OS)', 'macOS 26 or later'],
  ['invalid ELF header', 'Install it again'],
])('when Dawn fails to load with %j, the cause is named', (reason, cause) => {
  expect(whyNotLoaded('webgpu', reason)).toContain(cause);
});

test('what a back end prints as it fails to start is shown', () => {
  const peer = 'broken/webgpu/node_modules/webgpu';
  write(`${peer}/package.json`, '{ "type": "module" }');
  write(
    `${peer}/index.js`,
    `import { writeSync } from 'node:fs';
    writeSync(2, 'vkCreateInstance failed with VK_ERROR_INCOMPATIBLE_DRIVER');
    export const create = () => ({ requestAdapter: async () => null });`,
  );
  const args = ['estimate', 'examples/lba-null.yaml', '--device', 'webgpu'];
  const { status, stderr } = is2(args, withEnv({ IS2_HOME: join(folder, 'broken') }));
  expect(status).toBe(3);
  expect(stderr).toMatch(/finds no adapter[^]*VK_ERROR_INCOMPATIBLE_DRIVER/);
});
