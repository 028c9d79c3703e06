import { EventEmitter } from 'node:events';
import { join } from 'node:path';
import { type Device, DeviceUnavailableError } from '../device.js';
import { type ProcessOptions, startProcess } from '../rpc/process.js';
import { deviceClient, type SharedService } from './client.js';
import { type DeviceHost, type DeviceService, tellingLines, type Usage } from './protocol.js';

/**
 * What the devices' processes tell: their `usage` after each call, and all their `output`. A named
 * diagnostics channel would not do, since Node 20 can lose its subscribers to garbage collection.
 */
export const deviceEvents = new EventEmitter<{ usage: [Usage]; output: [string] }>();

/** Lines of the process's output that are quoted when it fails. */
const LAST_LINES = 8;

export interface RemoteDevice extends Device {
  /** Lets other threads use the same device, through `deviceClient`. */
  service: SharedService;
}

export interface RemoteOptions extends Pick<ProcessOptions, 'env' | 'launcher'> {
  /** A `Served` module, and the arguments for it. */
  module: string;
  args: unknown[];
  leastOperations?: number;
}

/**
 * Opens a device in a process of its own. The host then prepares one batch while the device runs
 * another, the back end gets the environment that it needs, and a crash in native code is an error
 * that can be reported.
 */
export async function remoteDevice(name: string, options: RemoteOptions): Promise<RemoteDevice> {
  const functions: DeviceHost = {
    report(usage, warnings) {
      deviceEvents.emit('usage', usage);
      for (const warning of warnings) process.emitWarning(warning);
    },
  };
  const unavailable = (message: string): Error => {
    const last = tellingLines(output()).slice(-LAST_LINES).join('\n');
    return new DeviceUnavailableError(last ? `${message}\nThe back end wrote:\n${last}` : message);
  };
  const { remote, output, close } = startProcess<DeviceService>(join(__dirname, 'server.js'), {
    functions,
    onOutput: (text) => deviceEvents.emit('output', text),
    env: options.env,
    launcher: options.launcher,
    lost: (how) =>
      unavailable(
        `The ${name} device was lost: its process ${how}. Run again with a smaller --memory, ` +
          'or with --device cpu.',
      ),
  });
  const end = (): void => close(new Error(`The ${name} device was disposed of.`));
  const info = await remote.open(options.module, options.args).catch(async (error: Error) => {
    // What it printed comes through other pipes, which may be read later in the same turn.
    await new Promise(setImmediate);
    end();
    // An error that was made here already quotes the output.
    throw error.message.includes('was lost') ? error : unavailable(error.message);
  });
  const { compile, logLikelihoods, compileRoutine, run, release } = remote;
  const service = { compile, logLikelihoods, compileRoutine, run, release };
  const client = deviceClient(info, service, options.leastOperations);
  return {
    ...client,
    service,
    dispose() {
      client.dispose();
      end();
    },
  };
}
