import type { DeviceInfo, DeviceName, DeviceOptions } from '../../../kernels/device.js';
import { openDevice } from '../../../kernels/open.js';
import type { Problem } from '../../model-file/model.js';
import { findMethod, type MethodName } from '../../workflows/methods.js';

export interface StationSetup {
  problem: Problem;
  device: DeviceName;
  options: DeviceOptions;
}

export interface Job {
  method: MethodName;
  task: string;
  input: unknown;
}

/** A device with a problem's methods opened on it, in this thread or behind a worker. */
export interface Station {
  info: DeviceInfo;
  run(job: Job): Promise<unknown>;
  close(): void;
}

type AnyTasks = Record<string, (input: unknown) => Promise<unknown>>;

export async function openStation({ problem, device, options }: StationSetup): Promise<Station> {
  const opened = await openDevice(device, options);
  const methods: Partial<Record<MethodName, Promise<unknown>>> = {};
  let running = 0;
  let closed = false;
  return {
    info: opened.info,
    async run({ method, task, input }) {
      running++;
      try {
        const tasks = await (methods[method] ??= findMethod(problem, method).open(problem, opened));
        // Tasks may never leave the microtask queue, and signals wait for a turn of the event loop.
        await new Promise(setImmediate);
        return closed ? undefined : await (tasks as AnyTasks)[task](input);
      } finally {
        if (--running === 0 && closed) opened.dispose();
      }
    },
    close() {
      if (!closed && running === 0) opened.dispose();
      closed = true;
    },
  };
}
