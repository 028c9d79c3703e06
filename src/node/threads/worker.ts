/** The entry point of a worker thread. It loads a device and a method, and nothing else. */

import type { DeviceInfo, DeviceName, DeviceOptions } from '../../../kernels/device.js';
import { openDevice } from '../../../kernels/open.js';
import { deviceClient, type SharedService } from '../../../kernels/remote/client.js';
import { serveParent } from '../../../kernels/rpc/thread.js';
import type { Problem } from '../../model-file/model.js';
import { type Executor, localExecutor, type TaskCall } from './executor.js';

/** A device for the worker to open, or one that the parent serves to all its workers. */
export type DeviceSource = { name: DeviceName; options: DeviceOptions } | { shared: DeviceInfo };

/** A worker keeps an input's `frozen` in a numbered slot. `value` comes only to fill the slot. */
export interface FrozenSlot {
  slot: number;
  value?: object;
}

export interface WorkerService {
  open(problem: Problem, device: DeviceSource): Promise<DeviceInfo>;
  run(call: TaskCall, frozen?: FrozenSlot): Promise<unknown>;
  close(): void;
}

// What a user's model logs must not end up in JSON output.
console.log = console.info = console.debug = console.error;

let executor: Executor;
let slots: object[] = [];

const service: WorkerService = {
  async open(problem, source) {
    const device =
      'shared' in source
        ? deviceClient(source.shared, parent)
        : await openDevice(source.name, source.options);
    executor = localExecutor(problem, device);
    return device.info;
  },
  run(call, frozen) {
    if (!frozen) return executor.run(call);
    if (frozen.value) slots[frozen.slot] = frozen.value;
    return executor.run({
      ...call,
      input: { ...(call.input as object), frozen: slots[frozen.slot] },
    });
  },
  close() {
    executor.close();
    slots = [];
  },
};

const parent = serveParent<SharedService>(service);
