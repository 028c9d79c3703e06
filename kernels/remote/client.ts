import { fork } from 'node:child_process';
import { channel } from 'node:diagnostics_channel';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { type Batch, type Device, type DeviceInfo, DeviceUnavailableError } from '../device.js';
import type { Tile } from '../tiling/engine.js';
import { type Reply, type Request, USAGE_CHANNEL } from './protocol.js';

/** Lines of the process's output that are quoted if it dies. */
const LAST_LINES = 4;

interface Connection {
  send<T>(request: Request): Promise<T>;
  close(): void;
}

function revive({ name, message, stack }: NonNullable<Reply['error']>): Error {
  if (name === 'DeviceUnavailableError') return new DeviceUnavailableError(message);
  return Object.assign(name === 'RangeError' ? new RangeError(message) : new Error(message), {
    stack,
  });
}

function connect(device: string, env: NodeJS.ProcessEnv): Connection {
  const child = fork(join(__dirname, 'relay.js'), {
    env,
    execArgv: [],
    serialization: 'advanced',
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  });
  const usage = channel(USAGE_CHANNEL);
  const waiting = new Map<number, { resolve(value: never): void; reject(error: Error): void }>();
  let [sent, output] = [0, ''];
  let failure: Error | undefined;

  /** An idle device does not keep the host alive. */
  function hold(): void {
    for (const handle of [child, child.channel, child.stderr as Socket]) {
      handle?.[waiting.size ? 'ref' : 'unref']();
    }
  }

  function fail(error: Error): void {
    failure ??= error;
    for (const { reject } of waiting.values()) reject(failure);
    waiting.clear();
  }

  function lost(how: string): void {
    const last = output.trim().split('\n').slice(-LAST_LINES).join('\n');
    fail(
      new DeviceUnavailableError(
        `The ${device} device was lost: its process ${how}. Run again with a smaller --memory, ` +
          `or with --device cpu.${last && ` It last wrote:\n${last}`}`,
      ),
    );
  }

  child.stderr!.on('data', (text) => (output = (output + text).slice(-4096)));
  child.on('error', (error) => lost(`failed (${error.message})`));
  child.on('close', (code, signal) => lost(`ended with ${signal ?? `code ${code}`}`));
  child.on('message', (reply: Reply) => {
    usage.publish(reply.usage);
    for (const warning of reply.warnings) process.emitWarning(warning);
    if (reply.error) waiting.get(reply.id)?.reject(revive(reply.error));
    else waiting.get(reply.id)?.resolve(reply.value as never);
    waiting.delete(reply.id);
    hold();
  });

  return {
    send: (request) =>
      new Promise((resolve, reject) => {
        if (failure) return reject(failure);
        waiting.set(++sent, { resolve, reject });
        hold();
        // If the process has gone, `close` says why.
        child.send({ id: sent, request }, () => {});
      }),
    close() {
      fail(new Error(`The ${device} device was disposed of.`));
      child.kill('SIGKILL');
    },
  };
}

const inFloat32 = ({ subjects, groupValues, particles, points }: Batch): Tile => ({
  subjects,
  groupValues: new Float32Array(groupValues),
  particles,
  points: new Float32Array(points),
});

/**
 * Opens the device that `module` serves, in a process of its own. The host then prepares one batch
 * while the device runs another, the back end gets the environment that it needs, and a crash in
 * native code is an error that can be reported.
 */
export async function remoteDevice(
  name: string,
  served: { module: string; args: unknown[] },
  env: NodeJS.ProcessEnv,
): Promise<Device> {
  const { send, close } = connect(name, env);
  const info = await send<DeviceInfo>({ call: 'open', ...served }).catch((error) => {
    close();
    throw error;
  });
  return {
    info,
    async compile(program) {
      const kernel = await send<number>({ call: 'compile', program });
      let held = true;
      return {
        logWeights: (batch) => send({ call: 'logWeights', kernel, batch: inFloat32(batch) }),
        average: (batch) => send({ call: 'average', kernel, batch: inFloat32(batch) }),
        averageShared: (batch, coefficients) =>
          send({ call: 'averageShared', kernel, batch: inFloat32(batch), coefficients }),
        dispose() {
          // It fails only if the device, and so the kernel, is gone already.
          if (held) send({ call: 'dispose', kernel }).catch(() => {});
          held = false;
        },
      };
    },
    dispose: close,
  };
}
