/**
 * The main thread of a device's process. The device works on another thread, so that the next
 * batches are received while a native call blocks it.
 */
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';

const server = new Worker(join(__dirname, 'server.js'));
process.on('message', (request) => server.postMessage(request));
server.on('message', (reply) => process.connected && process.send!(reply));

// A terminal or a scheduler signals every process of a job. The host decides when this one ends.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});

// Nothing here needs saving, and an ordinary exit would wait for a native call to return.
const end = (): void => void process.kill(process.pid, 'SIGKILL');
process.on('disconnect', end);
server.on('error', (error) => process.stderr.write(`${error}\n`, end));
