/**
 * The finished tasks of an adaptation that is not yet complete. A task's output depends on its input
 * alone, so a resumed adaptation starts from the top and recalls them, whatever its method is.
 */

import { packageVersion } from '../../node/version.js';
import { pack, packHash, unpack } from './pack.js';

/** Packed, since the caller may change what a task gave. By the hash of what it was given. */
export type StoredTasks = Record<string, Uint8Array>;

/** Gives what `run` gave for this call before, or else runs it. */
export type TaskMemory = <T>(
  call: unknown,
  run: () => Promise<T>,
  worthKeeping?: () => boolean,
) => Promise<T>;

export function taskMemory(stored: StoredTasks, keep: (more: StoredTasks) => void): TaskMemory {
  return async (call, run, worthKeeping = () => true) => {
    const id = packHash('tasks', [packageVersion(), call]);
    if (stored[id])
      return unpack<Awaited<ReturnType<typeof run>>>(
        'tasks',
        Buffer.from(stored[id]),
        'A stored task',
      ).contents;
    const output = await run();
    if (worthKeeping()) keep({ [id]: pack('tasks', output) });
    return output;
  };
}

export const noMemory: TaskMemory = (_, run) => run();
