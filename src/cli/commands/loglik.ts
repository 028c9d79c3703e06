import type { Command } from 'commander';
import { readEffects } from '../../data/effects.js';
import { loadModel } from '../../model-file/load.js';
import { loglik, type LoglikOptions } from '../../workflows/inspect/loglik.js';
import { writeJson } from '../../node/files.js';
import { addIdleOptions, addDeviceOptions, addJsonOption, addModelOptions } from '../options.js';
import { print, table, warn } from '../output.js';

export function define(command: Command): void {
  addIdleOptions(command, 'seed');
  addDeviceOptions(addJsonOption(addModelOptions(command)))
    .description("log likelihoods at given values of subjects' effects")
    .requiredOption('--effects <file>', 'a CSV of subject and every effect on its natural scale')
    .option('--out <file>', 'store them as JSON')
    .action(async (file: string, flags: LoglikOptions & { json?: boolean; out?: string }) => {
      const { effects, device, gpu } = flags;
      const model = await loadModel(file, flags);
      warn(...model.warnings);
      const values = await loglik(model, { effects, device, gpu });
      // JSON writes −∞ as null.
      print(flags, values, () => {
        const { subjects } = readEffects(effects, model.subjects, []);
        const rows = values.map((value, row) => [model.subjects[subjects[row]], value.toFixed(6)]);
        return table(['subject', 'log likelihood'], rows);
      });
      if (flags.out !== undefined) writeJson(flags.out, values);
    });
}
