import type { Observer, Progress } from '../workflows/progress.js';
import { warn } from './output.js';

interface Display {
  show(progress: Progress): void;
  clear(): void;
}

const DISPLAYS = { bar, lines, live, none: (): Display => ({ show() {}, clear() {} }) };

let chosen: keyof typeof DISPLAYS =
  process.stderr.isTTY && process.env.TERM !== 'dumb' ? 'bar' : 'lines';

export function chooseProgress(display: keyof typeof DISPLAYS): void {
  chosen = display;
}

/** Runs a job with a progress bar on a terminal, and plain lines elsewhere, on standard error. */
export async function withProgress<T>(job: (observer: Observer) => Promise<T>): Promise<T> {
  const display = DISPLAYS[chosen]();
  try {
    return await job({
      onProgress: display.show,
      onNotice(message) {
        display.clear();
        warn(message);
      },
    });
  } finally {
    display.clear();
  }
}

function describe({ stage, done, total, detail }: Progress): string {
  return `${stage}${total ? ` ${done ?? 0}/${total}` : ''}${detail ? `: ${detail}` : ''}`;
}

/** A line for each stage when it first comes, and one every ten seconds after that. */
function lines(): Display {
  const seen = new Set<string>();
  let shownAt = 0;
  return {
    show(progress) {
      const seconds = process.uptime();
      if (seen.has(progress.stage) && seconds - shownAt < 10) return;
      seen.add(progress.stage);
      shownAt = seconds;
      process.stderr.write(`[${seconds.toFixed(1)} s] ${describe(progress)}\n`);
    },
    clear() {},
  };
}

/** One line that is written over and over, for the consoles of R and of notebooks. */
function live(): Display {
  const width = 72;
  let shownAt = 0;
  const write = (text: string): boolean =>
    process.stderr.write(`\r${text.slice(0, width).padEnd(width)}\r`);
  return {
    show(progress) {
      if (process.uptime() - shownAt < 0.2) return;
      shownAt = process.uptime();
      write(`[${Math.round(shownAt)} s] ${describe(progress)}`);
    },
    clear: () => void (shownAt && write('')),
  };
}

function bar(): Display {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- only a terminal needs it
  const { SingleBar, Presets }: typeof import('cli-progress') = require('cli-progress');
  const drawn = new SingleBar(
    { format: '{bar} {text}', barsize: 24, clearOnComplete: true, linewrap: true },
    Presets.shades_classic,
  );
  return {
    show(progress) {
      const { done = 0, total = 1 } = progress;
      const payload = { text: describe(progress) };
      if (!drawn.isActive) return drawn.start(total, done, payload);
      drawn.setTotal(total);
      drawn.update(done, payload);
    },
    clear: () => drawn.stop(),
  };
}
