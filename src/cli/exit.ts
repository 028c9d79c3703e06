import { constants } from 'node:os';

export const ExitCode = { fault: 1, badInput: 2, noDevice: 3, unreliable: 4 } as const;

/** A signal ended the job after it had saved its work. */
export class Interrupted extends Error {
  override name = 'Interrupted';
  readonly exitCode: number;

  constructor(signal: NodeJS.Signals) {
    super(`Stopped by ${signal}. Run the same command again to resume.`);
    this.exitCode = 128 + constants.signals[signal];
  }
}

/**
 * Aborts on the first SIGINT or SIGTERM, so that the job can save its checkpoint. A second signal
 * of that kind ends the process at once, as the first does when there is nothing to save.
 */
export function interruption({ checkpoint }: { checkpoint?: string }): AbortSignal | undefined {
  if (checkpoint === undefined) return undefined;
  const controller = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.once(signal, () => controller.abort(new Interrupted(signal)));
  }
  return controller.signal;
}
