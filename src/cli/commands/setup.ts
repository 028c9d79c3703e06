import { Argument, type Command } from 'commander';
import { peers, type Stack, stackDirectory } from '../../../kernels/peers.js';
import { setUp, type SetupOptions } from '../../node/setup/index.js';
import { addJsonOption } from '../options.js';
import { print, warn } from '../output.js';

export function define(command: Command): void {
  addJsonOption(command)
    .description("install TensorFlow's native binding or WebGPU for this user")
    .addArgument(new Argument('<stack>', 'what to install').choices(Object.keys(peers)))
    .option(
      '--library <which>',
      'tensorflow: cuda (default) or cpu from conda-forge, stock for CUDA 11 on Linux, or a folder',
    )
    .option('--software', 'webgpu: add a software adapter, for tests without a GPU')
    .action(async (stack: Stack, flags: SetupOptions & { json?: boolean }) => {
      const info = await setUp(stack, flags);
      const folder = stackDirectory(stack);
      if (!info.gpu && !flags.software && flags.library !== 'cpu') {
        warn('It found no GPU. `is2 devices` says what is missing.');
      }
      print(
        flags,
        { ...info, folder },
        () => `${stack} is in ${folder} and runs on ${info.hardware}.`,
      );
    });
}
