/**
 * A run is a function of its model, data and seed, so a checkpoint is only a memory of the costly
 * steps: each adaptation, or its tasks until it is complete, and each block. A resumed run starts
 * again from the top, recalls those and takes the same decisions. Files are never changed, so
 * a damaged one costs no more than itself.
 */

import { InputError } from '../../errors.js';
import type { BlockSummary } from '../../is2/tally.js';
import type { Adaptation } from '../../methods/method.js';
import { exists, listFolder, makeFolder, removeFile } from '../../node/files.js';
import { join } from '../../node/paths.js';
import { describeChanges, type Identity } from './identity.js';
import { DamagedFileError, packHash, type PackKind, readPack, writePack } from './pack.js';
import { type StoredTasks, taskMemory, type TaskMemory } from './tasks.js';

/** What is remembered of one set of proposals. */
export interface BlockStore {
  recall(index: number): BlockSummary | undefined;
  remember(summary: BlockSummary): void;
}

export interface Checkpoint {
  /** The stored adaptation of that name, or else a new one, with the blocks drawn from it. */
  adaptation(
    name: string,
    adapt: (memory: TaskMemory) => Promise<Adaptation<unknown>>,
  ): Promise<{ adaptation: Adaptation<unknown>; store: BlockStore }>;
  /** Saves the tasks and blocks that are still only in memory. */
  flush(): void;
}

const noStore: BlockStore = { recall: () => undefined, remember() {} };

export const noCheckpoint: Checkpoint = {
  adaptation: async (_, adapt) => ({ adaptation: await adapt((_, run) => run()), store: noStore }),
  flush() {},
};

interface StoredProposals {
  identity: Identity;
  adaptation: Adaptation<unknown>;
}

interface StoredBlocks {
  /** The hash of the proposals that they were drawn from. */
  proposals: string;
  blocks: BlockSummary[];
}

export function openCheckpoint(
  folder: string,
  identity: Identity,
  notice: (message: string) => void,
): Checkpoint {
  makeFolder(folder);
  const files = listFolder(folder);
  const startedAt = performance.now();
  const unsaved: (() => void)[] = [];
  let savedAt = startedAt;

  function readIntact<T>(name: string, kind: PackKind): T | undefined {
    if (!exists(join(folder, name))) return undefined;
    try {
      return readPack<T>(join(folder, name), kind);
    } catch (error) {
      if (!(error instanceof DamagedFileError)) throw error;
      notice(`${error.message} Its part of the work is done again; the rest is kept.`);
      return undefined;
    }
  }

  function refuseChanges(stored: Identity): void {
    const changes = describeChanges(stored, identity);
    if (changes.length === 0) return;
    throw new InputError(
      `The checkpoint ${folder} belongs to another run: ${changes.join('; ')}. ` +
        'Undo the change, or give --checkpoint a new folder.',
    );
  }

  function flush(): void {
    for (const save of unsaved) save();
    savedAt = performance.now();
  }

  function flushIfDue(): void {
    // A kill loses at most a minute, and a twentieth of a run that has lasted five seconds.
    const interval = Math.min(Math.max((savedAt - startedAt) / 20, 250), 60_000);
    if (performance.now() - savedAt > interval) flush();
  }

  /** Keeps its tasks while it adapts, and its proposals in their place once it has. */
  async function adaptAnew(
    name: string,
    adapt: (memory: TaskMemory) => Promise<Adaptation<unknown>>,
  ): Promise<Adaptation<unknown>> {
    const parts = files.filter((file) => file.startsWith(`${name}.tasks-`));
    const stored = Object.assign({}, ...parts.map((file) => readIntact(file, 'tasks')));
    let fresh: StoredTasks = {};
    unsaved.push(() => {
      const [first] = Object.keys(fresh);
      if (first === undefined) return;
      const file = `${name}.tasks-${first.slice(0, 16)}.is2`;
      writePack(join(folder, file), 'tasks', fresh);
      parts.push(file);
      fresh = {};
    });
    const adaptation = await adapt(
      taskMemory(stored, (more) => {
        Object.assign(fresh, more);
        flushIfDue();
      }),
    );
    const proposals: StoredProposals = { identity, adaptation };
    writePack(join(folder, `${name}.proposals.is2`), 'proposals', proposals);
    fresh = {};
    for (const file of parts) removeFile(join(folder, file));
    return adaptation;
  }

  function storeOf(name: string, proposals: string): BlockStore {
    const stored = new Map<number, BlockSummary>();
    for (const file of files.filter((file) => file.startsWith(`${name}.blocks-`))) {
      if (!file.endsWith('.is2')) continue;
      const part = readIntact<StoredBlocks>(file, 'blocks');
      if (part?.proposals === proposals)
        for (const block of part.blocks) stored.set(block.index, block);
    }
    let fresh: BlockSummary[] = [];
    unsaved.push(() => {
      if (fresh.length === 0) return;
      const file = `${name}.blocks-${String(fresh[0].index).padStart(6, '0')}.is2`;
      writePack(join(folder, file), 'blocks', { proposals, blocks: fresh } satisfies StoredBlocks);
      fresh = [];
    });
    return {
      recall: (index) => stored.get(index),
      remember(summary) {
        fresh.push(summary);
        flushIfDue();
      },
    };
  }

  // Each file of proposals names its run too, in case the first file is damaged.
  const known = readIntact<Identity>('checkpoint.is2', 'checkpoint');
  if (known) refuseChanges(known);
  const adaptations = new Map<string, Adaptation<unknown>>();
  for (const file of files.filter((file) => file.endsWith('.proposals.is2'))) {
    const stored = readIntact<StoredProposals>(file, 'proposals');
    if (!stored) continue;
    refuseChanges(stored.identity);
    adaptations.set(file.slice(0, -'.proposals.is2'.length), stored.adaptation);
  }
  if (!known) writePack(join(folder, 'checkpoint.is2'), 'checkpoint', identity);

  return {
    async adaptation(name, adapt) {
      const adaptation = adaptations.get(name) ?? (await adaptAnew(name, adapt));
      return { adaptation, store: storeOf(name, packHash('proposals', adaptation)) };
    },
    flush,
  };
}
