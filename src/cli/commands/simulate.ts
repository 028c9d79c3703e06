import type { Command } from 'commander';
import { formatRows } from '../../data/write.js';
import { simulate, type SimulateOptions } from '../../workflows/inspect/simulate.js';
import { writeAtomically, writeJson } from '../../node/files.js';
import { addIdleOptions, addJsonOption, addModelOptions, addSeedOption } from '../options.js';
import { grouped, print } from '../output.js';

interface Flags extends SimulateOptions {
  json?: boolean;
  out?: string;
  effectsOut?: string;
  parametersOut?: string;
}

export function define(command: Command): void {
  addIdleOptions(command, 'threads', 'device');
  addSeedOption(addJsonOption(addModelOptions(command)))
    .description('new data on the same design, from given or prior-drawn parameters')
    .option('--parameters <file>', "the group's parameters by name (YAML or JSON), or a result")
    .option('--effects <file>', "a CSV of each subject's effects, in place of drawing them")
    .option('--out <file>', 'writes the data there, and not to standard output')
    .option('--effects-out <file>', "writes the subjects' effects as CSV")
    .option('--parameters-out <file>', "writes the group's parameters as JSON")
    .action(async (file: string, flags: Flags) => {
      const { out, effectsOut, parametersOut } = flags;
      const simulated = await simulate(file, flags);
      const { columns, data, effects, parameters, notes } = simulated;
      if (out) writeAtomically(out, formatRows(data, columns));
      if (effectsOut) writeAtomically(effectsOut, formatRows(effects));
      if (parametersOut) writeJson(parametersOut, parameters);
      print(flags, simulated, () =>
        out
          ? `Wrote ${grouped(data.length)} rows to ${out}.`
          : formatRows(data, columns).slice(0, -1),
      );
      for (const note of notes) process.stderr.write(`${note}\n`);
    });
}
