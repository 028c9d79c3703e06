import {
  type DeviceInfo,
  type DeviceName,
  type DeviceOptions,
  DeviceUnavailableError,
} from '../../kernels/device.js';
import { deviceNames, openDevice } from '../../kernels/open.js';

export type DeviceStatus =
  | ({ available: true } & DeviceInfo)
  | {
      available: false;
      name: DeviceName;
      /** What is missing, and how to get it. */ reason: string;
    };

async function statusOf(name: DeviceName, options: DeviceOptions): Promise<DeviceStatus> {
  try {
    const device = await openDevice(name, options);
    device.dispose();
    return { ...device.info, available: true };
  } catch (error) {
    if (!(error instanceof DeviceUnavailableError)) throw error;
    return { name, available: false, reason: error.message };
  }
}

/** Opens every device in turn. A native one counts as available only once it has passed a small test. */
export async function listDevices({ gpu }: { gpu?: number } = {}): Promise<DeviceStatus[]> {
  const statuses = [];
  for (const name of deviceNames) statuses.push(await statusOf(name, { gpu }));
  return statuses;
}
