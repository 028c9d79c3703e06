import type { Batch, Device, DeviceInfo } from '../device.js';
import type { Tile } from '../tiling/engine.js';
import { withSmallCallsOnCpu } from '../tiling/small-calls.js';
import type { DeviceService, KernelMethod } from './protocol.js';

/** The part of a device's service that any thread may use. */
export type SharedService = Omit<DeviceService, 'open'>;

const inFloat32 = ({ subjects, groupValues, particles, points }: Batch): Tile => ({
  subjects,
  groupValues: new Float32Array(groupValues),
  particles,
  points: new Float32Array(points),
});

/** One thread's view of a device in another process. Disposing of it leaves that process running. */
export function deviceClient(
  info: DeviceInfo,
  service: SharedService,
  leastOperations?: number,
): Device {
  const device: Device = {
    info,
    async compile(program) {
      const id = await service.compile(program);
      const call = <T>(method: KernelMethod, args: unknown[]): Promise<T> =>
        service.call(id, method, args) as Promise<T>;
      let held = true;
      return {
        logWeights: (batch) => call('logWeights', [inFloat32(batch)]),
        average: (batch) => call('average', [inFloat32(batch)]),
        averageShared: (batch, coefficients) =>
          call('averageShared', [inFloat32(batch), coefficients]),
        dispose() {
          // It fails only if the device, and so the kernel, is gone already.
          if (held) service.release(id).catch(() => {});
          held = false;
        },
      };
    },
    dispose() {},
  };
  return withSmallCallsOnCpu(device, leastOperations);
}
