import { tellingLines } from '../../../kernels/remote/protocol.js';
import type { Remote } from '../../../kernels/rpc/connection.js';
import { startProcess } from '../../../kernels/rpc/process.js';
import { join } from '../../node/paths.js';
import type { Observer } from '../progress.js';
import type { MeasureHost, MeasureService } from './measure.js';
import type { Failure } from './result.js';

/** So many distinct lines of a device's output are kept. */
const MOST_MESSAGES = 200;
export const OPENING = 'opening';

export interface Measurer {
  /** Gives nothing if the measurement failed, or a stage of it took over `seconds`. */
  attempt<T>(
    seconds: number,
    measure: (remote: Remote<MeasureService>) => Promise<T>,
  ): Promise<T | undefined>;
  failures: Failure[];
  messages(): string[];
}

/** Runs each of a device's measurements in a new process, and keeps what went wrong and what it printed. */
export function measurer(device: string, { signal, onProgress }: Observer): Measurer {
  const failures: Failure[] = [];
  let printed = '';
  const onOutput = (text: string): void => void (printed += text);
  return {
    failures,
    messages: () => [...new Set(tellingLines(printed))].slice(-MOST_MESSAGES),
    async attempt(seconds, measure) {
      signal?.throwIfAborted();
      let stage = OPENING;
      const functions: MeasureHost = {
        stage(name) {
          timer.refresh();
          onProgress?.({ stage: `${device}: ${(stage = name)}` });
        },
        output: onOutput,
      };
      const { remote, close } = startProcess<MeasureService>(join(__dirname, 'measure.js'), {
        functions,
        onOutput,
        lost: (how) => new Error(`Its process ${how}.`),
      });
      const end = (): void => close(new Error(`It gave no answer in ${seconds} s.`));
      // A timer holds at most 2³¹ milliseconds.
      const timer = setTimeout(end, Math.min(1000 * seconds, 2 ** 31 - 1));
      signal?.addEventListener('abort', end);
      try {
        return await measure(remote);
      } catch (error) {
        signal?.throwIfAborted();
        failures.push({ stage, reason: (error as Error).message });
        return undefined;
      } finally {
        clearTimeout(timer);
        signal?.removeEventListener('abort', end);
        end();
      }
    },
  };
}
