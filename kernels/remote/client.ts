import type { Device, DeviceInfo } from '../device.js';
import type { Launch } from '../routine/routine.js';
import { withSmallCallsOnCpu } from '../tiling/small-calls.js';
import type { DeviceService } from './protocol.js';

/** The part of a device's service that any thread may use. */
export type SharedService = Omit<DeviceService, 'open'>;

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
    async compile(likelihood) {
      const id = await service.compile(likelihood);
      return {
        logLikelihoods: ({ subjects, effects }) =>
          service.logLikelihoods(id, { subjects, effects: new Float32Array(effects) }),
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
