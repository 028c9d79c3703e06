import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { type Command, Option } from 'commander';
import { InputError } from '../../errors.js';
import { INIT_FAMILIES, init, type InitOptions } from '../../model-file/init/init.js';
import { writeAtomically } from '../../node/files.js';
import { addJsonOption, repeatable } from '../options.js';
import { print, warn } from '../output.js';

interface Flags extends InitOptions {
  json?: boolean;
  out?: string;
  force?: boolean;
}

export function define(command: Command): void {
  addJsonOption(command)
    .description('write a commented model file from the columns of a data file')
    .argument('<data...>', 'response times or choices: files, or a quoted pattern')
    .addOption(new Option('--family <name>', 'default: by the columns').choices(INIT_FAMILIES))
    .option('--set <key=value>', 'a setting of read, as in read.skip=2; repeatable', repeatable)
    .option('--out <file>', 'writes the model file there, and not to standard output')
    .option('--force', 'lets --out replace a file')
    .action(async (files: string[], flags: Flags) => {
      const { out, family, set } = flags;
      const data = files.length > 1 ? files : files[0];
      const draft = await init(data, { family, set, directory: out && dirname(out) });
      if (out && existsSync(out) && !flags.force) {
        throw new InputError(`${out} exists. Name another file, or add --force to replace it.`);
      }
      if (out) writeAtomically(out, draft.text);
      print(flags, draft, () =>
        out
          ? `Wrote ${out}. Edit it, then run is2 check and is2 estimate on it.`
          : draft.text.trimEnd(),
      );
      warn(...draft.warnings);
    });
}
