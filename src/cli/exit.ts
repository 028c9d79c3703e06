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

/** Aborts on the first SIGINT or SIGTERM. A second of the same kind ends the process at once. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.once(signal, () => controller.abort(new Interrupted(signal)));
  }
  return controller.signal;
}
