/** The entry point of a worker thread. It loads a device and a method, and nothing else. */

import { parentPort } from 'node:worker_threads';
import type { Reply, Request } from './messages.js';
import { openStation, type Station } from './station.js';

// What a user's model logs must not end up in JSON output.
console.log = console.info = console.debug = console.error;

let station: Station | undefined;
let slots: object[] = [];

async function answer(request: Exclude<Request, { type: 'close' }>): Promise<unknown> {
  if (request.type === 'open') return (station = await openStation(request.setup)).info;
  const { job, frozen } = request;
  if (!frozen) return station?.run(job);
  if (frozen.value) slots[frozen.slot] = frozen.value;
  return station?.run({ ...job, input: { ...(job.input as object), frozen: slots[frozen.slot] } });
}

async function handle(request: Request): Promise<void> {
  if (request.type === 'close') {
    station?.close();
    station = undefined;
    slots = [];
    return;
  }
  try {
    parentPort?.postMessage({ value: await answer(request) } satisfies Reply);
  } catch (thrown) {
    const { name, message, stack } = thrown instanceof Error ? thrown : new Error(String(thrown));
    parentPort?.postMessage({ error: { name, message, stack } } satisfies Reply);
  }
}

let queue = Promise.resolve();
parentPort?.on('message', (request: Request) => {
  queue = queue.then(() => handle(request));
});
