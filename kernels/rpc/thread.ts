import { parentPort, Worker } from 'node:worker_threads';
import { connect, type Connection, type ConnectOptions, type Remote } from './connection.js';

/** Runs a module that calls `serveParent` on a new thread. Closing the connection ends the thread. */
export function startThread<Functions>(
  module: string,
  options: ConnectOptions = {},
): Connection<Functions> {
  // The parent's own flags, such as --eval's --input-type, may not be valid for a file.
  const worker = new Worker(module, { execArgv: [] });
  const { remote, close } = connect<Functions>(
    {
      post: (message) => worker.postMessage(message),
      listen: (listener) => worker.on('message', listener),
      hold: (waiting) => (waiting ? worker.ref() : worker.unref()),
    },
    options,
  );
  worker.on('error', close);
  worker.on('exit', (code) => close(new Error(`A thread ended with code ${code}.`)));
  return {
    remote,
    close(reason) {
      close(reason);
      void worker.terminate();
    },
  };
}

/** Offers `functions` to whoever started this thread or process, and gives theirs. */
export function serveParent<Parent>(functions: object): Remote<Parent> {
  const port = parentPort!;
  return connect<Parent>(
    {
      post: (message) => port.postMessage(message),
      listen: (listener) => port.on('message', listener),
    },
    { functions },
  ).remote;
}
