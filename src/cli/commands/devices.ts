import type { Command } from 'commander';
import { type DeviceStatus, listDevices } from '../../workflows/devices.js';
import { writeJson } from '../../node/files.js';
import { addGpuOption, addIdleOptions, addJsonOption } from '../options.js';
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
  addGpuOption(addJsonOption(command))
    .description('what can run here, and how to get the rest')
    .option('--out <file>', 'store the list as JSON')
    .action(async (flags: { json?: boolean; gpu?: number; out?: string }) => {
      const statuses = await listDevices(flags);
      print(flags, statuses, () => describe(statuses));
      if (flags.out !== undefined) writeJson(flags.out, statuses);
    });
}
