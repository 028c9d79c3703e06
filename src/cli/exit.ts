import { constants } from 'node:os';

export const ExitCode = { fault: 1, badInput: 2, noDevice: 3, unreliable: 4 } as const;

/** A signal ended the command after it had saved its work, or cleared it away. */
export class Interrupted extends Error {
  override name = 'Interrupted';
  readonly exitCode: number;

  constructor(signal: NodeJS.Signals, resumable: boolean) {
    super(`Stopped by ${signal}.${resumable ? ' Run the same command again to resume.' : ''}`);
    this.exitCode = 128 + constants.signals[signal];
  }
}

/** Aborts on the first SIGINT or SIGTERM. A second signal of that kind ends the process at once. */
export function abortOnSignals({ resumable }: { resumable: boolean }): AbortSignal {
  const controller = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.once(signal, () => controller.abort(new Interrupted(signal, resumable)));
  }
  return controller.signal;
}

/** Lets a command save its checkpoint. With nothing to save, the first signal ends the process. */
export function interruption({ checkpoint }: { checkpoint?: string }): AbortSignal | undefined {
  return checkpoint === undefined ? undefined : abortOnSignals({ resumable: true });
}
