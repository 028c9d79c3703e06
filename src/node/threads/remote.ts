/** A station behind a worker thread. */

import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { type DeviceInfo, DeviceUnavailableError } from '../../../kernels/device.js';
import { InputError } from '../../errors.js';
import type { FrozenSlot, Reply, Request } from './messages.js';
import type { Station, StationSetup } from './station.js';

/** Enough for a run and its checks. */
const SLOTS = 4;

/** Workers wait a moment for the next estimate, which then finds their code compiled and warm. */
const resting = new Map<Worker, NodeJS.Timeout>();

function hire(): Worker {
  for (const [worker, timer] of resting) {
    clearTimeout(timer);
    resting.delete(worker);
    worker.ref();
    return worker;
  }
  // The parent's own flags, such as --eval's --input-type, may not be valid for a file.
  const worker = new Worker(join(__dirname, 'worker.js'), { execArgv: [] });
  return worker.on('error', () => {}).on('exit', () => resting.delete(worker));
}

function rest(worker: Worker): void {
  worker.postMessage({ type: 'close' } satisfies Request);
  worker.unref();
  const dismiss = (): void => {
    resting.delete(worker);
    void worker.terminate();
  };
  resting.set(worker, setTimeout(dismiss, 3000).unref());
}

function revive({ name, message, stack }: Extract<Reply, { error: unknown }>['error']): Error {
  if (name === 'InputError') return new InputError(message);
  if (name === 'DeviceUnavailableError') return new DeviceUnavailableError(message);
  return Object.assign(new Error(message), { name, stack });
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

export async function openRemoteStation(setup: StationSetup): Promise<Station> {
  const worker = hire();
  const waiting: { resolve(value: unknown): void; reject(error: Error): void }[] = [];
  const slotOf = slotKeeper();
  let failure: Error | undefined;

  const onReply = (reply: Reply): void => {
    const caller = waiting.shift();
    if ('error' in reply) caller?.reject(revive(reply.error));
    else caller?.resolve(reply.value);
  };
  const onError = (error: Error): void => {
    failure ??= error;
    for (const caller of waiting.splice(0)) caller.reject(failure);
  };
  const onExit = (code: number): void => onError(new Error(`A thread ended with code ${code}.`));
  const ask = (request: Request): Promise<unknown> =>
    new Promise((resolve, reject) => {
      if (failure) throw failure;
      worker.postMessage(request);
      waiting.push({ resolve, reject });
    });
  const close = (): void => {
    worker.off('message', onReply).off('error', onError).off('exit', onExit);
    if (failure || waiting.length > 0) void worker.terminate();
    else rest(worker);
  };
  worker.on('message', onReply).on('error', onError).on('exit', onExit);

  try {
    return {
      info: (await ask({ type: 'open', setup })) as DeviceInfo,
      run(job) {
        const frozen = (job.input as { frozen?: unknown } | undefined)?.frozen;
        if (typeof frozen !== 'object' || frozen === null) return ask({ type: 'run', job });
        const input = { ...(job.input as object), frozen: undefined };
        return ask({ type: 'run', job: { ...job, input }, frozen: slotOf(frozen) });
      },
      close,
    };
  } catch (error) {
    close();
    throw error;
  }
}
