/** What a thread does for every recipe: weigh draws of θ, and draw the subjects' effects. */
import { LEAST_BLOCKS } from '../diagnostics/verdict.js';
import { Random, type StreamKey } from '../numerics/random.js';
import { rowsOf } from '../numerics/select.js';
import { drawThetas, type ThetaProposal } from '../proposals/theta.js';
import { emptyLedger, type Ledger, type TaskContext } from './ledger.js';
import type { Tasks } from './method.js';
import { runSweeps, type Sweeps, type Swept } from './sweeps.js';
import type { Estimates, Target } from './target.js';

export interface Proposals<Plan> {
  theta: ThetaProposal;
  plan: Plan;
}

/** Everything that draws are made from. Checkpoints and plans store it, so its shape is promised. */
export interface Frozen<Plan> extends Proposals<Plan> {
  drawsPerBlock: number;
}

/** Steps of an adaptation that run on a thread. Inputs and outputs are plain data. */
export type Steps = Record<string, (input: never, context: TaskContext) => Promise<unknown>>;

export interface Weighed extends Estimates {
  thetas: Float64Array[];
  logWeights: Float64Array;
}

export type CommonSteps<Plan> = {
  weigh(input: { frozen: Proposals<Plan>; count: number }, context: TaskContext): Promise<Weighed>;
  estimate(
    input: { frozen: { plan: Plan }; thetas: Float64Array[] },
    context: TaskContext,
  ): Promise<Estimates>;
  /** For each θ, a posterior draw of the subjects' effects. */
  effects(
    input: { frozen: { plan: Plan }; thetas: Float64Array[] },
    context: TaskContext,
  ): Promise<Float64Array[]>;
  sweeps(input: Sweeps<Plan>, context: TaskContext): Promise<Swept>;
};

export interface DriverTasks<Plan> extends Tasks<Frozen<Plan>> {
  /** A thread keeps the `frozen` part of a step's input, so it travels apart from the rest. */
  step(input: {
    name: string;
    input: object;
    frozen?: unknown;
    key: StreamKey;
  }): Promise<{ output: unknown; ledger: Ledger }>;
}

const contextOf = (key: StreamKey): TaskContext => ({
  random: new Random(key),
  ledger: emptyLedger(),
});

export function driverTasks<Plan>(target: Target<Plan>, own: Steps): DriverTasks<Plan> {
  const { coordinates } = target;
  const parameters = coordinates.toValues(coordinates.start).length;

  /** Draws θ, and weighs each by p(θ) p̂(y | θ) / g(θ). */
  const weigh: CommonSteps<Plan>['weigh'] = async ({ frozen: { theta, plan }, count }, context) => {
    const { thetas, logDensities } = await drawThetas(
      theta,
      count,
      coordinates,
      () => target.surrogate!(plan),
      context,
    );
    const estimates = await target.estimate(plan, thetas, context);
    return {
      ...estimates,
      thetas,
      logWeights: estimates.logTargets.map((logTarget, i) =>
        logTarget === -Infinity ? logTarget : logTarget - logDensities[i],
      ),
    };
  };
  const estimate: CommonSteps<Plan>['estimate'] = ({ frozen, thetas }, context) =>
    target.estimate(frozen.plan, thetas, context);
  const effects: CommonSteps<Plan>['effects'] = async ({ frozen, thetas }, context) =>
    target.drawEffects?.(frozen.plan, thetas, context) ?? thetas.map(() => new Float64Array());
  const sweeps: CommonSteps<Plan>['sweeps'] = (input, context) => runSweeps(target, input, context);
  const steps: Steps = { weigh, estimate, effects, sweeps, ...own };
  const thetasOf = (values: Float64Array): Float64Array[] =>
    rowsOf(values, values.length / parameters).map(coordinates.fromValues);

  return {
    async step({ name, input, frozen, key }) {
      const context = contextOf(key);
      return {
        output: await steps[name]({ ...input, frozen } as never, context),
        ledger: context.ledger,
      };
    },

    async block({ frozen, key }) {
      const context = { ...contextOf(key), together: LEAST_BLOCKS };
      const { thetas, logWeights, variances, separate } = await weigh(
        { frozen, count: frozen.drawsPerBlock },
        context,
      );
      const values = new Float64Array(thetas.length * parameters);
      // A value that overflowed has no weight, but would still turn a weighted sum into NaN.
      const possible = thetas.filter((theta, i) => {
        if (logWeights[i] > -Infinity) values.set(coordinates.toValues(theta), i * parameters);
        return logWeights[i] > -Infinity;
      });
      const approximationError = possible.length
        ? await target.approximationError?.(frozen.plan, possible, context)
        : undefined;
      const { trialEvaluations } = context.ledger;
      return {
        logWeights,
        logLikelihoodVariances: variances,
        values: separate?.effects ?? values,
        subjectLogMeans: separate?.logMeans,
        trialEvaluations,
        approximationError,
      };
    },

    drawEffects: ({ frozen, values, key }) =>
      effects({ frozen, thetas: thetasOf(values) }, contextOf(key)),

    subjectLogLikelihoods: async ({ frozen, values, key }) =>
      target.bySubject?.(frozen.plan, thetasOf(values), contextOf(key)) ?? new Float64Array(),
  };
}
