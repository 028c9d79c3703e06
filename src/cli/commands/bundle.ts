import type { Command } from 'commander';
import { bundle } from '../../node/setup/bundle.js';
import { shellWord } from '../../workflows/slurm.js';
import { addJsonOption } from '../options.js';
import { print } from '../output.js';

export function define(command: Command): void {
  addJsonOption(command)
    .description('pack Node, is2 and WebGPU for a Linux machine with no network')
    .requiredOption('--out <file>', 'the archive, such as is2.tar.xz')
    .action((flags: { out: string; json?: boolean }) => {
      const made = bundle(flags.out);
      print(
        flags,
        made,
        () =>
          `${flags.out} holds ${(made.bytes / 2 ** 20).toFixed(1)} MB. On the other machine:\n` +
          `mkdir is2 && tar -xf ${shellWord(flags.out)} -C is2 && is2/bin/is2 devices`,
      );
    });
}
