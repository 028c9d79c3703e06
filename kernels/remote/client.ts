import type { Batch, Device, DeviceInfo } from '../device.js';
import type { Launch } from '../routine/routine.js';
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

/** The device reads these in float32, and keeps the tables that it has been sent. */
function launchSender(): (launch: Launch) => Launch {
  const sent: Launch['tables'] = {};
  const narrowed = (arrays: [string, Float64Array][]): Launch['inputs'] =>
    Object.fromEntries(arrays.map(([name, values]) => [name, new Float32Array(values) as never]));
  return (launch) => {
    const tables = Object.entries(launch.tables).filter(([name, table]) => sent[name] !== table);
    Object.assign(sent, launch.tables);
    return { ...launch, tables: narrowed(tables), inputs: narrowed(Object.entries(launch.inputs)) };
  };
}

/** Releasing fails only if the device, and so all that it compiled, is gone already. */
function releaser(service: SharedService, id: number): () => void {
  let released: Promise<void> | undefined;
  return () => void (released ??= service.release(id).catch(() => {}));
}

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
      return {
        logWeights: (batch) => call('logWeights', [inFloat32(batch)]),
        average: (batch) => call('average', [inFloat32(batch)]),
        averageShared: (batch, coefficients) =>
          call('averageShared', [inFloat32(batch), coefficients]),
        dispose: releaser(service, id),
      };
    },
    async compileRoutine(routine, likelihood) {
      if (typeof likelihood === 'function') return undefined;
      const id = await service.compileRoutine(routine, likelihood);
      const toSend = launchSender();
      return { run: (launch) => service.run(id, toSend(launch)), dispose: releaser(service, id) };
    },
    dispose() {},
  };
  if (info.name !== 'webgpu') delete device.compileRoutine;
  return withSmallCallsOnCpu(device, leastOperations);
}
