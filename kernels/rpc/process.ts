import { fork } from 'node:child_process';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { connect, type Connection, type ConnectOptions } from './connection.js';

/** So many characters of a process's output are kept. */
const KEPT_OUTPUT = 2 ** 14;

export interface ProcessOptions extends ConnectOptions {
  env?: NodeJS.ProcessEnv;
  /** A program and its arguments, which starts Node in turn. */
  launcher?: string[];
  onOutput?(text: string): void;
  /** The error for all calls once the process has ended by itself. `how` follows "its process". */
  lost(how: string): Error;
}

export interface ProcessConnection<Functions> extends Connection<Functions> {
  /** The end of what the process has printed, which is where native libraries give their reasons. */
  output(): string;
}

/** Runs a module that calls `serveParent` in a new process. Closing the connection ends it. */
export function startProcess<Functions>(
  module: string,
  options: ProcessOptions,
): ProcessConnection<Functions> {
  const [execPath, ...execArgv] = [...(options.launcher ?? []), process.execPath];
  const child = fork(join(__dirname, 'relay.js'), [module], {
    env: options.env,
    execPath,
    execArgv,
    serialization: 'advanced',
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
  });
  const pipes = [child.stdout, child.stderr] as Socket[];
  let output = '';
  for (const pipe of pipes) {
    pipe.setEncoding('utf8').on('data', (text: string) => {
      output = (output + text).slice(-KEPT_OUTPUT);
      options.onOutput?.(text);
    });
  }
  const { remote, close } = connect<Functions>(
    {
      // If the process has gone, its `close` event says why.
      post: (message) => void child.send(message as object, () => {}),
      listen: (listener) => child.on('message', listener),
      hold(waiting) {
        for (const handle of [child, child.channel, ...pipes])
          handle?.[waiting ? 'ref' : 'unref']();
      },
    },
    options,
  );
  child.on('error', (error) => close(options.lost(`failed (${error.message})`)));
  child.on('close', (code, signal) =>
    close(options.lost(`ended with ${signal ?? `code ${code}`}`)),
  );
  return {
    remote,
    output: () => output.trim(),
    close(reason) {
      close(reason);
      child.kill('SIGKILL');
    },
  };
}
