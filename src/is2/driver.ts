/**
 * The one driver of every adaptation: explore, fit in rounds, run the pilot, freeze. It keeps the
 * budget of operations and of time, so no recipe or algorithm has to.
 */
import type { Device } from '../../kernels/device.js';
import { LEAST_EFFECTIVE_SIZE } from '../diagnostics/verdict.js';
import { Random, type StreamKey } from '../numerics/random.js';
import { independentBlockSize } from './block-size.js';
import { addLedger, emptyLedger, type Ledger } from './ledger.js';
import type { Adaptation, AdaptSettings, Method, Workers } from './method.js';
import type { Target } from './target.js';
import {
  type CommonSteps,
  type DriverTasks,
  driverTasks,
  type Frozen,
  type Proposals,
  type Steps,
} from './tasks.js';

/** What one stage of an adaptation works with. */
export interface Stage<S extends Steps> {
  settings: Omit<AdaptSettings, 'key' | 'hurry' | 'remember'>;
  random: Random;
  ledger: Ledger;
  /** Runs a step on whichever thread is free. Its random numbers follow from the order of the calls. */
  run<Name extends keyof S & string>(
    name: Name,
    input: Parameters<S[Name]>[0],
  ): ReturnType<S[Name]>;
}

/** What drawing from some proposals would be like. */
export interface Forecast {
  /** E w² / (E w)² of the weights. */
  secondMoment: number;
  /** Of one draw. */
  cost: Pick<Ledger, 'operations' | 'trialEvaluations'>;
}

export interface Round<State> extends Forecast {
  /** Plain data, since a checkpoint stores it. */
  state: State;
  /** `unready` asks for another round whatever it costs, and `finished` for none. */
  progress: 'unready' | 'improving' | 'finished';
}

export interface Choice<Plan>
  extends Forecast, Pick<Adaptation<unknown>, 'details' | 'warnings' | 'doubts'> {
  proposals: Proposals<Plan>;
  /** Blocks run best with a multiple of this many draws. */
  blockStep: number;
}

/** Which proposals to use, and how to fit them. */
export interface Recipe<Plan, Own extends Steps, State, S extends Steps = Own & CommonSteps<Plan>> {
  /** On each thread. */
  open(device: Device): Promise<{ target: Target<Plan>; steps: Own }>;
  explore(stage: Stage<S>): Promise<State>;
  /** Rounds count from 1. */
  fit(stage: Stage<S>, state: State, round: number): Promise<Round<State>>;
  /** Without `time`, it must make do with what it knows, and keep draws cheap. */
  pilot(stage: Stage<S>, state: State, time: boolean): Promise<Choice<Plan>>;
  mostRounds: number;
}

/** Another round follows while the last one cost less than this share of the draws that count. */
const ROUND_SHARE = 0.3;
/** A block costs no more than this, which is about a second, so that no deadline waits for one. */
const BLOCK_OPERATIONS = 1e10;
const MOST_BLOCK = 256;
/**
 * A few hundred draws can meet the target and still lack a part of the posterior that holds some percent. So
 * a run takes up to so many, while they cost less than this share of its adaptation.
 */
const SPARE = { draws: 2048, share: 0.4 };

/** The draws that a run is expected to take. */
export function drawsNeeded(
  { effort, draws, targetError }: Stage<Steps>['settings'],
  secondMoment: number,
): number {
  if (effort === 'light') return Math.max(48, (secondMoment - 1) / 0.15 ** 2);
  return (
    draws ??
    Math.max(1.2 * LEAST_EFFECTIVE_SIZE * secondMoment, (secondMoment - 1) / targetError ** 2)
  );
}

function blockSize<Plan>(
  settings: AdaptSettings,
  { secondMoment, cost, blockStep }: Choice<Plan>,
  time: boolean,
  spent: Ledger,
): number {
  const spare = Math.min(SPARE.draws, (SPARE.share * spent.operations) / cost.operations);
  const needed = drawsNeeded(settings, secondMoment);
  const wanted = settings.effort === 'light' ? needed / 12 : Math.max(needed, spare || 0) / 36;
  const most = Math.min(time ? MOST_BLOCK : 4, BLOCK_OPERATIONS / cost.operations);
  if (settings.draws && settings.effort === 'full')
    return independentBlockSize(most, settings.draws);
  const step = Math.min(blockStep, 4 * Math.ceil(most / 4));
  return step * Math.max(1, Math.round(Math.min(wanted, most) / step));
}

export function openStage<S extends Steps>(
  workers: Workers<Pick<DriverTasks<unknown>, 'step'>>,
  key: StreamKey,
): Omit<Stage<S>, 'settings'> {
  const ledger = emptyLedger();
  let calls = 0;
  async function run(name: string, { frozen, ...input }: { frozen?: unknown }): Promise<unknown> {
    const answer = await workers.run('step', { name, input, frozen, key: [...key, calls++] });
    addLedger(ledger, answer.ledger);
    return answer.output;
  }
  return { random: new Random(key), ledger, run: run as unknown as Stage<S>['run'] };
}

export async function adapt<Plan, Own extends Steps, State>(
  recipe: Omit<Recipe<Plan, Own, State>, 'open'>,
  workers: Workers<DriverTasks<Plan>>,
  settings: AdaptSettings,
): Promise<Adaptation<Frozen<Plan>>> {
  type S = Own & CommonSteps<Plan>;
  const total = emptyLedger();

  async function runStage<T>(
    name: string,
    work: (stage: Stage<S>) => Promise<T>,
  ): Promise<{ result: T; ledger: Ledger }> {
    const done = await settings.remember(name, async () => {
      const stage = { settings, ...openStage<S>(workers, [...settings.key, name]) };
      return { result: await work(stage), ledger: stage.ledger };
    });
    addLedger(total, done.ledger);
    return done;
  }

  settings.progress('finding modes');
  let { result: state } = await runStage('explore', recipe.explore);
  let rounds = 0;
  for (let more = true; more && rounds < recipe.mostRounds && !settings.hurry();) {
    settings.progress(`fitting proposals, round ${++rounds}`);
    const { result, ledger } = await runStage(`round ${rounds}`, (stage) =>
      recipe.fit(stage, state, rounds),
    );
    const sampling = drawsNeeded(settings, result.secondMoment) * result.cost.operations;
    more =
      result.progress === 'unready' ||
      (result.progress === 'improving' && ledger.operations < ROUND_SHARE * sampling);
    state = result.state;
  }
  settings.progress('running the pilot');
  const time = !settings.hurry();
  const { result: choice } = await runStage(`pilot after ${rounds}`, (stage) =>
    recipe.pilot(stage, state, time),
  );
  const drawsPerBlock = blockSize(settings, choice, time, total);
  return {
    frozen: { ...choice.proposals, drawsPerBlock },
    drawsPerBlock,
    trialEvaluations: Math.round(total.trialEvaluations),
    blockEvaluations: drawsPerBlock * choice.cost.trialEvaluations,
    details: { ...choice.details, adaptationRounds: rounds, ridges: total.ridges },
    warnings: choice.warnings,
    doubts: choice.doubts,
  };
}

export function methodOf<Plan, Own extends Steps, State>(
  recipe: Recipe<Plan, Own, State>,
): Method<Frozen<Plan>, DriverTasks<Plan>> {
  return {
    async open(device) {
      const { target, steps } = await recipe.open(device);
      return driverTasks(target, steps);
    },
    adapt: (workers, settings) => adapt(recipe, workers, settings),
  };
}
