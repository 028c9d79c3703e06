import type { DeviceName } from '../../../kernels/device.js';
import { InputError } from '../../errors.js';
import { drawBlocks, standingOf } from '../../is2/sample.js';
import { projectedBlocks } from '../../is2/stopping.js';
import { blockLimit } from '../../is2/tally.js';
import { LEAST_BLOCKS, weightConcerns } from '../../diagnostics/verdict.js';
import type { ModelInput } from '../../model-file/load.js';
import { join, resolve } from '../../node/paths.js';
import type { Attempt } from '../estimate/attempt.js';
import { judgeCheck } from '../estimate/concerns.js';
import { preparationOf } from '../estimate/build-result.js';
import { withRunContext } from '../estimate/context.js';
import type { DrawsOptions, EstimateOptions, Settings } from '../estimate/options.js';
import { fixedBlocks, chooseAttempt } from '../estimate/choose-attempt.js';
import { FORMAT_VERSION } from '../result/result.js';
import { checkSlurmOptions, type SlurmOptions, writeSlurmJobs } from '../slurm.js';
import { makeFolder, withOutputs } from '../../node/files.js';
import { packHash, writePack } from '../storage/pack.js';
import { codeHash, type Plan, planFile, readPlan, shardFiles } from './folder.js';

export interface PlanOptions extends Omit<EstimateOptions, keyof DrawsOptions> {
  /** The folder for the plan and its shards. */
  out: string;
  shards: number;
  /** Also writes a job array and its merge job. */
  slurm?: SlurmOptions;
  /** The device that the job array asks for. The default is `device`. */
  shardDevice?: DeviceName | 'auto';
}

export interface PlanSummary {
  formatVersion: 1;
  kind: 'plan';
  name: string;
  folder: string;
  shards: number;
  blocks: number;
  draws: number;
  /** Projected from the first blocks. */
  expectedStandardError: number;
  warnings: string[];
  /** The script that submits the Slurm jobs, if there are any. */
  submit: string | null;
}

const MOST_SHARDS = 10_000;
const CUT_SHORT =
  'Time ran out while planning, so the proposals and the number of blocks are rough. Allow a longer --max-time.';

async function plannedBlocks(
  main: Attempt,
  { draws, targetSe }: Settings,
  shards: number,
): Promise<number> {
  if (draws !== undefined) {
    const blocks = fixedBlocks(main, draws);
    if (blocks >= shards) return blocks;
    throw new InputError(
      `--draws ${draws} makes ${blocks} blocks, so ${shards - blocks} of the ${shards} shards would ` +
        `be empty. Give --shards ${blocks} or fewer, or more --draws.`,
    );
  }
  // Shards cannot add a stage, so a large plan projects from a longer pilot, and the margin is three
  // standard errors of the pilot's variance.
  const pilot = Math.ceil(projectedBlocks(standingOf(main.tally), targetSe, 1) / 8);
  await drawBlocks(main.tally, main.source, Math.min(pilot, 8 * LEAST_BLOCKS));
  const standing = standingOf(main.tally);
  const margin = Math.exp(3 * Math.sqrt(2 / Math.max(standing.blocks, LEAST_BLOCKS)));
  const least = weightConcerns(standing).length > 0 ? 4 * LEAST_BLOCKS : LEAST_BLOCKS;
  const blocks = Math.max(least, shards, projectedBlocks(standing, targetSe, margin));
  const limit = blockLimit(main.tally.parameters);
  if (blocks <= limit) return blocks;
  throw new InputError(
    `--target-se ${targetSe} over ${shards} shards would take ${blocks} blocks, and a run of this ` +
      `model holds at most ${limit}. Give a larger --target-se or fewer --shards.`,
  );
}

/** Adapts, cross-checks and freezes the proposals, and divides the blocks among the shards. */
export async function plan(model: ModelInput, options: PlanOptions): Promise<PlanSummary> {
  const { out, slurm } = options;
  const files = { "The merge job's result": slurm && mergedFile(out) };
  return withOutputs(files, () => writePlan(model, options), { '--out': out });
}

const mergedFile = (folder: string): string => join(folder, 'result.json');

async function writePlan(model: ModelInput, options: PlanOptions): Promise<PlanSummary> {
  const { out: folder, shards, slurm } = options;
  if (!(Number.isInteger(shards) && shards >= 1 && shards <= MOST_SHARDS)) {
    throw new InputError(
      `--shards must be a whole number from 1 to ${MOST_SHARDS}, but is ${shards}.`,
    );
  }
  if (slurm) checkSlurmOptions(slurm);
  return withRunContext(model, options, performance.now(), async (context) => {
    if (context.model.problem.local) {
      throw new InputError(
        'Shards cannot share a function. Put the model in a module, and give its path as `family`.',
      );
    }
    makeFolder(folder);
    // The shards draw every block, so only the proposals that they will use are judged.
    const attempts = await chooseAttempt(context, { onlyNewBlocks: true });
    const preparation = preparationOf(context, attempts);
    const blocks = await plannedBlocks(attempts.main, context.settings, shards);
    const { adaptation, settings } = preparation;
    const id = packHash('plan', [context.model.digest, settings, adaptation, blocks, shards]);
    if (shardFiles(folder).length > 0 && readPlan(folder).id !== id) {
      throw new InputError(`${folder} holds the shards of another plan. Give --out a new folder.`);
    }
    const stored: Plan = {
      id,
      preparation,
      blocks,
      shards,
      code: codeHash(preparation),
      seconds: context.seconds(),
    };
    writePack(planFile(folder), 'plan', stored);

    const first = standingOf(attempts.main.tally);
    return {
      formatVersion: FORMAT_VERSION,
      kind: 'plan',
      name: context.model.name,
      folder,
      shards,
      blocks,
      draws: blocks * adaptation.drawsPerBlock,
      expectedStandardError: first.standardError * Math.sqrt(first.blocks / blocks),
      warnings: [
        ...judgeCheck(first, preparation.check).concerns.map(({ message }) => message),
        ...(context.secondsLeft() > 0 ? [] : [CUT_SHORT]),
        ...new Set(preparation.warnings),
      ],
      submit: slurm ? writeJobs(context.model.name, options, slurm) : null,
    };
  });
}

function writeJobs(name: string, options: PlanOptions, slurm: SlurmOptions): string {
  const folder = resolve(options.out);
  const device = options.shardDevice ?? options.device ?? 'auto';
  const memory = options.memory === undefined ? [] : ['--memory', String(options.memory)];
  // A task that reaches its time limit, or is pre-empted, then goes on from where it was.
  const checkpoint = ['--checkpoint', join(folder, 'checkpoints')];
  const jobs = {
    name,
    tasks: options.shards,
    task: ['work', folder, '--device', device, ...memory, ...checkpoint, '--shard'],
    merge: ['merge', folder, '--out', mergedFile(folder)],
  };
  return writeSlurmJobs(options.out, jobs, slurm);
}
