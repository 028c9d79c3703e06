/** Calls between two threads or processes. Either side may call the functions of the other. */

import { createBirpc } from 'birpc';
import { DeviceUnavailableError } from '../device.js';

/** The other side's functions. Arguments and results are copied, so they must be plain data. */
export type Remote<Functions> = {
  [Name in keyof Functions]: Functions[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>>
    : never;
};

export interface Connection<Functions> {
  remote: Remote<Functions>;
  /** Rejects every call, waiting or yet to come, with the first reason given. */
  close(reason: Error): void;
}

export interface Port {
  post(message: unknown): void;
  listen(listener: (message: unknown) => void): void;
  /** Told whether any call is waiting, so that an idle port need not keep the program alive. */
  hold?(waiting: boolean): void;
}

export interface ConnectOptions {
  /** What the other side may call. */
  functions?: object;
  /** Errors with these classes' names arrive as instances of them. */
  errors?: (new (message: string) => Error)[];
}

/** birpc keeps a thrown value in the field `e`. A copy of an error would lose its name. */
interface Message {
  e?: Pick<Error, 'name' | 'message' | 'stack'>;
}

function flatten(thrown: unknown): Message['e'] {
  const { name, message, stack } = thrown instanceof Error ? thrown : new Error(String(thrown));
  return { name, message, stack };
}

export function connect<Functions>(port: Port, options: ConnectOptions): Connection<Functions> {
  const classes = [DeviceUnavailableError, RangeError, ...(options.errors ?? [])];
  const revive = (flat: NonNullable<Message['e']>): Error =>
    Object.assign(new (classes.find(({ name }) => name === flat.name) ?? Error)(''), flat);
  let waiting = 0;
  let failure: Error | undefined;
  const rpc = createBirpc(options.functions ?? {}, {
    post: port.post,
    on: (listener) => void port.listen(listener),
    timeout: -1,
    serialize: (message: Message) => (message.e ? { ...message, e: flatten(message.e) } : message),
    deserialize: (message: Message) => (message.e ? { ...message, e: revive(message.e) } : message),
    // A result that cannot be copied is sent back as an error.
    onGeneralError: (_, answering) => answering !== undefined,
    async onRequest(_, send) {
      if (failure) throw failure;
      port.hold?.(++waiting > 0);
      await send().finally(() => port.hold?.(--waiting > 0));
    },
  });
  port.hold?.(false);
  return {
    remote: rpc as unknown as Remote<Functions>,
    close(reason) {
      failure ??= reason;
      rpc.$rejectPendingCalls(({ reject }) => reject(failure));
    },
  };
}
