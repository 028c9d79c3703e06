/** An executor on a worker thread. */

import { join } from 'node:path';
import type { SharedService } from '../../../kernels/remote/client.js';
import type { Connection } from '../../../kernels/rpc/connection.js';
import { startThread } from '../../../kernels/rpc/thread.js';
import { InputError } from '../../errors.js';
import type { Problem } from '../../model-file/model.js';
import type { Executor, TaskCall } from './executor.js';
import type { DeviceSource, FrozenSlot, WorkerService } from './worker.js';

/** Enough for a run and its checks. */
const SLOTS = 4;
/** A worker waits so long for the next estimate, which then finds its code compiled and warm. */
const IDLE_MILLISECONDS = 3000;

interface Thread extends Connection<WorkerService> {
  /** What the worker calls when it shares a device. Each executor puts in its own. */
  functions: Partial<SharedService>;
}

const idle = new Map<Thread, NodeJS.Timeout>();

function takeThread(): Thread {
  for (const [thread, timer] of idle) {
    clearTimeout(timer);
    idle.delete(thread);
    return thread;
  }
  const options = { functions: {}, errors: [InputError] };
  return { ...startThread<WorkerService>(join(__dirname, 'worker.js'), options), ...options };
}

function endThread(thread: Thread): void {
  idle.delete(thread);
  thread.close(new Error('The thread was closed before its task ended.'));
}

/** Remembers which objects a worker holds, and gives up the slot that was used longest ago. */
function slotKeeper(): (frozen: object) => FrozenSlot {
  const held = new Map<object, number>();
  return (frozen) => {
    const known = held.get(frozen);
    const [oldest] = held;
    const slot = known ?? (held.size < SLOTS ? held.size : oldest[1]);
    if (known !== undefined) held.delete(frozen);
    else if (held.size === SLOTS) held.delete(oldest[0]);
    held.set(frozen, slot);
    return known === undefined ? { slot, value: frozen } : { slot };
  };
}

/** @param shared The service of the device, if `source` says that it is shared. */
export async function threadExecutor(
  problem: Problem,
  source: DeviceSource,
  shared?: SharedService,
): Promise<Executor> {
  const thread = takeThread();
  Object.assign(thread.functions, shared);
  const slotOf = slotKeeper();
  const send = (call: TaskCall): Promise<unknown> => {
    const frozen = (call.input as { frozen?: unknown } | undefined)?.frozen;
    if (typeof frozen !== 'object' || frozen === null) return thread.remote.run(call);
    const input = { ...(call.input as object), frozen: undefined };
    return thread.remote.run({ ...call, input }, slotOf(frozen));
  };
  // A thread is used again only if every task that it was given has succeeded.
  let unfinished = 0;
  return {
    info: await thread.remote.open(problem, source).catch((error) => {
      endThread(thread);
      throw error;
    }),
    async run(call) {
      unfinished++;
      const output = await send(call);
      unfinished--;
      return output;
    },
    close() {
      if (unfinished > 0) return endThread(thread);
      idle.set(thread, setTimeout(endThread, IDLE_MILLISECONDS, thread).unref());
      thread.remote.close().catch(() => endThread(thread));
    },
  };
}
