/**
 * A run is a function of its model, data and seed, so a checkpoint is only a memory of the costly
 * steps: each adaptation and each block. A resumed run starts again from the top, recalls those and
 * takes the same decisions. No file is ever rewritten, so a damaged one costs no more than itself.
 */

import { InputError } from '../../errors.js';
import type { BlockSummary } from '../../is2/tally.js';
import type { Adaptation } from '../../is2/method.js';
import { listFolder, makeFolder, removeFile } from '../../node/files.js';
import { join } from '../../node/paths.js';
import { type KeptWork, keptAdaptation, keptBlocks, NEW_FOLDER } from './format-1.js';
import { describeChanges, type Identity } from './identity.js';
import { type PackKind, packHash, readIntactPack, writePack } from './pack.js';
import { noMemory, type StoredTasks, taskMemory, type TaskMemory } from './tasks.js';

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
  /** What the folder holds under that name in format version 1. */
  kept(name: string): KeptWork | undefined;
  /** Saves the tasks and blocks that are still only in memory. */
  flush(): void;
}

const noStore: BlockStore = { recall: () => undefined, remember() {} };

export const noCheckpoint: Checkpoint = {
  adaptation: async (_, adapt) => ({ adaptation: await adapt(noMemory), store: noStore }),
  kept: () => undefined,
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

interface Contents {
  folder: string;
  /** True if its files are of format version 1. */
  outdated: boolean;
  identified: boolean;
  adaptations: Map<string, Adaptation<unknown>>;
  blocks(name: string, adaptation: Adaptation<unknown>): BlockSummary[];
  read<T>(file: string, kind: PackKind): T | undefined;
}

type Notice = (message: string) => void;

/** Refuses the folder of another run. */
function readFolder(folder: string, identity: Identity, notice: Notice): Contents {
  makeFolder(folder);
  const files = listFolder(folder);
  let outdated = files.includes(NEW_FOLDER);

  function read<T>(file: string, kind: PackKind): T | undefined {
    const stored = readIntactPack<T>(join(folder, file), kind, (damage) =>
      notice(`${damage} Its part of the work is done again; the rest is kept.`),
    );
    outdated ||= stored?.version === 1;
    return stored?.contents;
  }

  function refuseChanges(stored: Identity): void {
    const changes = describeChanges(stored, identity);
    if (changes.length === 0) return;
    throw new InputError(
      `The checkpoint ${folder} belongs to another run: ${changes.join('; ')}. ` +
        'Undo the change, or give --checkpoint a new folder.',
    );
  }

  // Each file of proposals names its run too, in case the first file is damaged.
  const known = read<Identity>('checkpoint.is2', 'checkpoint');
  if (known) refuseChanges(known);
  const adaptations = new Map<string, Adaptation<unknown>>();
  for (const file of files.filter((file) => file.endsWith('.proposals.is2'))) {
    const stored = read<StoredProposals>(file, 'proposals');
    if (!stored) continue;
    refuseChanges(stored.identity);
    adaptations.set(file.slice(0, -'.proposals.is2'.length), stored.adaptation);
  }

  function blocks(name: string, adaptation: Adaptation<unknown>): BlockSummary[] {
    const proposals = packHash('proposals', adaptation);
    const byIndex = new Map<number, BlockSummary>();
    for (const file of files) {
      if (!file.startsWith(`${name}.blocks-`) || !file.endsWith('.is2')) continue;
      const part = read<StoredBlocks>(file, 'blocks');
      if (part?.proposals !== proposals) continue;
      for (const block of part.blocks) byIndex.set(block.index, block);
    }
    return [...byIndex.values()].sort((a, b) => a.index - b.index);
  }

  return { folder, outdated, identified: known !== undefined, adaptations, blocks, read };
}

export function openCheckpoint(path: string, identity: Identity, notice: Notice): Checkpoint {
  const given = readFolder(path, identity, notice);
  const current = given.outdated ? readFolder(join(path, NEW_FOLDER), identity, notice) : given;
  const { folder } = current;
  if (!current.identified) writePack(join(folder, 'checkpoint.is2'), 'checkpoint', identity);

  const startedAt = performance.now();
  const unsaved: (() => void)[] = [];
  let savedAt = startedAt;

  function flush(): void {
    for (const save of unsaved) save();
    savedAt = performance.now();
  }

  function flushIfDue(): void {
    // A kill loses at most a minute, and a twentieth of a run that has lasted five seconds.
    const interval = Math.min(Math.max((savedAt - startedAt) / 20, 250), 60_000);
    if (performance.now() - savedAt > interval) flush();
  }

  function blockStore(name: string, adaptation: Adaptation<unknown>): BlockStore {
    const proposals = packHash('proposals', adaptation);
    const stored = new Map(current.blocks(name, adaptation).map((block) => [block.index, block]));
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

  /** Keeps its tasks while it adapts, and its proposals in their place once it has. */
  async function adaptAnew(
    name: string,
    adapt: (memory: TaskMemory) => Promise<Adaptation<unknown>>,
  ): Promise<Adaptation<unknown>> {
    const parts = listFolder(folder).filter((file) => file.startsWith(`${name}.tasks-`));
    const stored = Object.assign({}, ...parts.map((file) => current.read(file, 'tasks')));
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

  return {
    async adaptation(name, adapt) {
      const adaptation = current.adaptations.get(name) ?? (await adaptAnew(name, adapt));
      return { adaptation, store: blockStore(name, adaptation) };
    },
    kept(name) {
      const adaptation = given.outdated ? given.adaptations.get(name) : undefined;
      if (!adaptation) return undefined;
      const blocks = keptBlocks(given.blocks(name, adaptation), adaptation);
      return blocks.length > 0 ? { adaptation: keptAdaptation(adaptation), blocks } : undefined;
    },
    flush,
  };
}
