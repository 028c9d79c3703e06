/**
 * The main thread of a started process. Its module works on another thread, so that the next calls
 * are received while native code blocks it.
 */
import { Worker } from 'node:worker_threads';

const server = new Worker(process.argv[2]);
process.on('message', (request) => server.postMessage(request));
server.on('message', (reply) => process.connected && process.send!(reply));

// A terminal or a scheduler signals every process of a job. The host decides when this one ends.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});

// Nothing here needs saving, and an ordinary exit would wait for a native call to return.

process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
server.on('error', (error) => console.error(error));
server.on('exit', (code) => process.exit(code));
