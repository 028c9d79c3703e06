import {
  exp,
  lift,
  log,
  max,
  min,
  select,
  sum,
  type Expr,
} from '../../../../kernels/expression/expr.js';
import { clamp } from '../../../../kernels/expression/functions.js';
import { integrate } from '../../../../kernels/expression/quadrature.js';
import type { Random } from '../../../numerics/random.js';
import { constantOf, NEVER, type Trial, type TrialFamily } from '../family.js';
import { firstToFinish } from '../race.js';
import { logOf, runner, type Runner, type Scaled, times } from './runner.js';

/** The stop runner's time is integrated within so many SDs of its normal part, and then beyond. */
const REACH = { below: 5.5, above: 3 };
const NODES = { peak: 20, tail: 15 };

interface Race {
  go: Runner[];
  stop: Runner;
  /** The chance that the stop runner starts, which is 0 without a signal. */
  triggered: Expr;
  /** The log of the chance that the go runners start, or −∞ for impossible parameters. */
  logStarted: Expr;
  logKept: Expr;
}

function raceOf({ accumulators, parameters, missing }: Trial): Race {
  const { muStop, sigmaStop, tauStop, goFailure, triggerFailure } = parameters;
  const go = accumulators.map(({ mu, sigma, tau }) => runner(mu, sigma, tau));
  const stop = runner(muStop, sigmaStop, tauStop);
  const impossible = [...go, stop]
    .map((one) => one.impossible)
    .reduce((a, b) => a.or(b))
    .or(min(goFailure, triggerFailure).less(0))
    .or(max(goFailure, triggerFailure).greater(1));
  return {
    go,
    stop,
    triggered: select(missing.ssd, 0, lift(1).sub(triggerFailure)),
    logStarted: select(impossible, -Infinity, log(max(lift(1).sub(goFailure), 1e-36))),
    logKept: sum(go.map(({ logKept }) => logKept)),
  };
}

const valueOf = ({ factor, exponent }: Scaled, logKept: Expr): Expr =>
  factor.mul(exp(min(exponent.sub(logKept), 80)));

/** The chance that the stop runner has not finished, this long after the signal. */
const unstopped = ({ stop, triggered }: Race, elapsed: Expr): Expr =>
  valueOf(stop.survivor(max(elapsed, 0)), stop.logKept)
    .mul(triggered)
    .add(lift(1).sub(triggered));

const running = (go: Runner[], time: Expr): Scaled =>
  go.map(({ survivor }) => survivor(time)).reduce(times);

/** The chance that a stop runner which starts at `ssd` wins by the time `rt`. */
function stopWins({ go, stop, logKept }: Race, { columns: { ssd }, rt, nodes }: Trial): Expr {
  const { mu, sigma, tau } = stop;
  const wins = (own: Expr): Expr =>
    valueOf(times(stop.density(own), running(go, max(own.add(ssd), 0))), logKept.add(stop.logKept));
  const endless = constantOf(rt) === NEVER;
  const last = endless ? lift(NEVER) : max(rt.sub(ssd), 0);
  const [low, knee] = [-REACH.below, REACH.above].map((z) => clamp(sigma.mul(z).add(mu), 0, last));
  // With the time knee − scale · log x, the density's tail becomes a low power of x.
  const scale = tau.add(sigma.mul(0.25)).mul(3);
  const inTail = (x: Expr): Expr => wins(knee.sub(log(x).mul(scale))).div(x);
  const end = endless ? 0 : exp(knee.sub(last).div(scale));
  return integrate(wins, low, knee, nodes(NODES.peak)).add(
    integrate(inTail, end, 1, nodes(NODES.tail)).mul(scale),
  );
}

/** NaN if a thousand draws give no positive time. */
function drawTime(mu: number, sigma: number, tau: number, random: Random): number {
  for (let attempt = 0; attempt < 1000 && sigma >= 0 && tau >= 0; attempt++) {
    const time = mu + sigma * random.normal() - tau * Math.log(random.uniform());
    if (time > 0) return time;
  }
  return NaN;
}

/**
 * The ex-Gaussian race of the stop-signal task (Matzke et al., 2019). Each response has a go
 * runner, and a signal starts a stop runner after the delay `ssd`. If that wins, nothing is pressed.
 */
export const stopSignal: TrialFamily = {
  name: 'stop-signal',
  kind: 'race',
  parameters: {
    mu: {},
    sigma: {},
    tau: {},
    muStop: { per: 'trial' },
    sigmaStop: { per: 'trial' },
    tauStop: { per: 'trial' },
    triggerFailure: { link: 'probit', constant: 0, per: 'trial' },
    goFailure: { link: 'probit', constant: 0, per: 'trial' },
  },
  columns: ['ssd'],
  optional: ['ssd'],
  delays: ['ssd'],
  omissions: true,

  logDensity(trial) {
    const { rt, columns } = trial;
    const race = raceOf(trial);
    const [winner, ...losers] = race.go;
    const { factor, exponent } = times(winner.density(rt), running(losers, rt));
    const logRace = logOf({ factor: factor.mul(unstopped(race, rt.sub(columns.ssd))), exponent });
    return logRace.add(race.logStarted.sub(race.logKept));
  },

  logSurvivor(trial) {
    const { rt, columns, parameters } = trial;
    const race = raceOf(trial);
    const unfinished = valueOf(running(race.go, rt), race.logKept);
    const silent = stopWins(race, trial)
      .mul(race.triggered)
      .add(unfinished.mul(unstopped(race, rt.sub(columns.ssd))));
    const chance = min(silent, 1).mul(exp(race.logStarted)).add(parameters.goFailure);
    // A miss on a go trial is impossible without go failures or a deadline.
    return select(
      race.logStarted.greater(-Infinity).and(chance.greater(0)),
      log(chance),
      -Infinity,
    );
  },

  simulate({ accumulators, parameters, columns }, random) {
    const { muStop, sigmaStop, tauStop, goFailure, triggerFailure } = parameters;
    const go = accumulators.map(({ mu, sigma, tau }) => drawTime(mu, sigma, tau, random));
    const stop = drawTime(muStop, sigmaStop, tauStop, random);
    if ([...go, stop].some(Number.isNaN)) return undefined;
    const { response, rt } = firstToFinish(go);
    const stopped = random.uniform() >= triggerFailure && columns.ssd + stop < rt;
    return { response, rt: stopped || random.uniform() < goFailure ? Infinity : rt };
  },

  start: ({ median }) => ({
    mu: median,
    sigma: 0.15 * median,
    tau: 0.25 * median,
    muStop: 0.4 * median,
    sigmaStop: 0.08 * median,
    tauStop: 0.12 * median,
    triggerFailure: 0.05,
    goFailure: 0.02,
  }),
};
