import type { Device, DeviceInfo } from '../../../kernels/device.js';
import type { Problem } from '../../model-file/model.js';
import { findMethod, type MethodName } from '../../recipes/index.js';

export interface TaskCall {
  method: MethodName;
  task: string;
  input: unknown;
}

/** Runs a problem's tasks on a device, in this thread or in a worker. */
export interface Executor {
  info: DeviceInfo;
  run(call: TaskCall): Promise<unknown>;
  close(): void;
}

type AnyTasks = Record<string, (input: unknown) => Promise<unknown>>;

/** An executor in this thread. It disposes of the device once it is closed and idle. */
export function localExecutor(problem: Problem, device: Device): Executor {
  const methods: Partial<Record<MethodName, Promise<unknown>>> = {};
  let running = 0;
  let closed = false;
  return {
    info: device.info,
    async run({ method, task, input }) {
      running++;
      try {
        const tasks = await (methods[method] ??= findMethod(problem, method).open(device));
        // Tasks may never leave the microtask queue, and signals wait for a turn of the event loop.
        await new Promise(setImmediate);
        return closed ? undefined : await (tasks as AnyTasks)[task](input);
      } finally {
        if (--running === 0 && closed) device.dispose();
      }
    },
    close() {
      if (!closed && running === 0) device.dispose();
      closed = true;
    },
  };
}
