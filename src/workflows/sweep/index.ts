import { listNames } from '../../data/names.js';
import type { Keys } from '../../model-file/file.js';
import { dirname, relativePath } from '../../node/paths.js';
import { compare } from '../compare.js';
import { weightedDraws } from '../result/draws.js';
import { readResult } from '../result/file.js';
import { FORMAT_VERSION } from '../result/result.js';
import { withOutputs, withTemporaryFolder, writeJson } from '../../node/files.js';
import { averageParameters, type Candidate } from './average.js';
import { type SweepState, type Entry, evidenceOf, failedModels, openSweep } from './state.js';
import { inclusionOf, spaceEffects } from './conclusions.js';
import { folderOf, type SweepOptions } from './options.js';
import { firstPass, refine } from './passes.js';
import { choicesOf, openAxes, readSpace, type Space } from './space.js';
import type { Sweep } from './summary.js';
import { packageVersion } from '../../node/version.js';

/** Estimates every model of a space, and gives their probabilities, inclusion factors and averages. */
export function sweep(input: string | Keys, options: SweepOptions = {}): Promise<Sweep> {
  const kept = folderOf(options);
  const run = (folder: string): Promise<Sweep> => sweepInto(folder, input, options);
  // Runs are extended from their checkpoints, so those are needed even if nothing is kept.
  return withOutputs(
    { '--out': options.out },
    () => (kept === undefined ? withTemporaryFolder(run) : run(kept)),
    { '--checkpoint': kept },
  );
}

async function sweepInto(
  folder: string,
  input: string | Keys,
  options: SweepOptions,
): Promise<Sweep> {
  const startedAt = performance.now();
  const space = await readSpace(input, options);
  const state = await openSweep(space, folder, options);
  await firstPass(state);
  if (!state.entries.some(({ result }) => result))
    throw state.entries.find(({ failure }) => failure)!.failure;
  await refine(
    state,
    spaceEffects(space).map(({ has }) => has),
  );
  const summary = summarise(space, state, startedAt);
  if (options.out !== undefined) writeJson(options.out, summary);
  return summary;
}

const candidateOf = (entry: Entry): Candidate => ({
  model: {},
  posterior: {},
  ...evidenceOf(entry)!,
  draws: () => weightedDraws(readResult(entry.file!)),
});

/** Models share most of their warnings, such as those on the data, so each is said once. */
function modelWarnings(entries: Entry[]): string[] {
  const holders = new Map<string, string[]>();
  for (const { name, result } of entries) {
    for (const warning of result?.warnings ?? [])
      holders.set(warning, [...(holders.get(warning) ?? []), name]);
  }
  return Array.from(holders, ([warning, names]) => {
    if (names.length === 1) return `${names[0]}: ${warning}`;
    return `${names.length === entries.length ? 'All models' : `${names.length} models, among them ${listNames(names, 1)}`}: ${warning}`;
  });
}

function summarise(space: Space, state: SweepState, startedAt: number): Sweep {
  const { entries, settings, options } = state;
  const estimated = entries.filter(evidenceOf);
  const failed = failedModels(space, entries);
  const comparison = compare(estimated.map((entry) => ({ ...evidenceOf(entry)!, warnings: [] })));
  const byName = new Map(estimated.map((entry) => [entry.name, entry]));
  const from = options.out === undefined ? '.' : dirname(options.out);
  const incomplete =
    `${failed.length} of ${entries.length} models failed. Probabilities, inclusion factors and ` +
    'averages leave them out, and could be far from those of the whole space. Mend the cause or ' +
    'take those alternatives out, and run the sweep again.';
  return {
    formatVersion: FORMAT_VERSION,
    kind: 'sweep',
    name: space.name,
    verdict: failed.length ? 'unreliable' : comparison.verdict,
    warnings: [
      ...(failed.length ? [incomplete] : []),
      ...modelWarnings(estimated),
      ...state.warnings,
      ...comparison.warnings,
    ],
    data: comparison.data,
    dimensions: openAxes(space).map(([, { key, alternatives }]) => ({
      key,
      alternatives: alternatives.map(({ text }) => text),
    })),
    models: comparison.models.map((model) => {
      const entry = byName.get(model.name)!;
      return {
        ...model,
        choices: choicesOf(space, entry),
        file: entry.file && folderOf(options) !== undefined ? relativePath(from, entry.file) : null,
        reused: entry.result !== undefined && entry.aimedAt === undefined,
        extended: entry.extended ?? false,
      };
    }),
    ...(comparison.frequencies && { frequencies: comparison.frequencies }),
    failed,
    inclusion: inclusionOf(spaceEffects(space), entries),
    parameters: averageParameters(estimated.map(candidateOf)),
    run: {
      seed: settings.seed,
      targetSe: settings.draws === undefined ? settings.targetSe : null,
      trialEvaluations: estimated.reduce(
        (sum, { result }) => sum + (result?.run.trialEvaluations ?? 0),
        0,
      ),
      seconds: Math.round(performance.now() - startedAt) / 1000,
    },
    versions: { isSquared: packageVersion() },
  };
}
