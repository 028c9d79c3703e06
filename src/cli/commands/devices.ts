import type { Command } from 'commander';
import { type DeviceStatus, listDevices } from '../../runs/devices/list.js';
import { writeAtomically } from '../../runs/storage/files.js';
import { addIdleOptions, addJsonOption, wholeNumber } from '../options.js';
import { print, table } from '../output.js';

function describe(statuses: DeviceStatus[]): string {
  const rows = statuses.map((device) =>
    device.available
      ? [device.name, device.gpu ? 'GPU' : 'CPU', device.precision, device.hardware]
      : [device.name, '-', '-', 'not available'],
  );
  const reasons = statuses.flatMap((device) =>
    device.available ? [] : [`\n${device.name}: ${device.reason}`],
  );
  return [table(['Device', 'Runs on', 'Precision', 'Hardware'], rows, 'llll'), ...reasons].join(
    '\n',
  );
}

export function define(command: Command): void {
  addIdleOptions(command, 'threads');
  addJsonOption(command)
    .description('what can run here, and how to get the rest')
    .option('--gpu <index>', 'which GPU, counting from 0', wholeNumber(0))
    .option('--out <file>', 'store the list as JSON')
    .action(async (flags: { json?: boolean; gpu?: number; out?: string }) => {
      const statuses = await listDevices(flags);
      print(flags, statuses, () => describe(statuses));
      if (flags.out !== undefined)
        writeAtomically(flags.out, `${JSON.stringify(statuses, null, 2)}\n`);
    });
}
