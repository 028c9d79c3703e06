import type { Command } from 'commander';
import { type DeviceStatus, listDevices } from '../../runs/devices/list.js';
import { addJsonOption, wholeNumber } from '../options.js';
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
  addJsonOption(command)
    .description('what can run here, and how to get the rest')
    .option('--gpu <index>', 'which GPU, counting from 0', wholeNumber(0))
    .action(async (flags: { json?: boolean; gpu?: number }) => {
      const statuses = await listDevices(flags);
      print(flags, statuses, () => describe(statuses));
    });
}
