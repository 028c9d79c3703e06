/** From the estimates of a space's models to its ranking and inclusion factors. */

import { logInclusionFactor } from '../../diagnostics/inclusion.js';
import type { Verdict } from '../../diagnostics/verdict.js';
import { normalise } from '../../numerics/log-sum.js';
import type { Evidence } from '../result/result.js';
import { effectsOf } from './alternatives.js';
import { type Entry, evidenceOf } from './state.js';
import { openAxes, type Point, type Space } from './space.js';
import type { Inclusion } from './summary.js';

export interface SpaceEffect {
  effect: string;
  key: string;
  has(point: Point): boolean;
}

export function spaceEffects(space: Space): SpaceEffect[] {
  return openAxes(space).flatMap(([a, { key, name, path, alternatives }]) => {
    const formulas = path[0] !== 'coefficients' && path[0] !== 'family';
    return effectsOf(alternatives, formulas ? name : undefined).map(({ name: effect, within }) => ({
      effect,
      key,
      has: ({ picks }: Point) => within[picks[a]],
    }));
  });
}

/** A model with less of its side's evidence than this cannot move a factor by its noise. */
const TELLING_SHARE = 1e-3;

function verdictOver(estimates: Evidence[], shares: number[]): Verdict {
  const bad = (verdict: Verdict, least: number): boolean =>
    estimates.some((one, k) => one.verdict === verdict && shares[k] >= least);
  if (bad('unreliable', TELLING_SHARE)) return 'unreliable';
  // An unreliable estimate may be low by any amount, so its small share proves nothing.
  return bad('doubtful', TELLING_SHARE) || bad('unreliable', 0) ? 'doubtful' : 'reliable';
}

export function inclusionOf(effects: SpaceEffect[], all: Entry[]): Inclusion[] {
  const entries = all.filter(evidenceOf);
  const estimates = entries.map((entry) => evidenceOf(entry)!);
  const probabilities = normalise(estimates.map((one) => one.logMarginalLikelihood));
  return effects.map(({ effect, key, has }) => {
    const within = entries.map(has);
    const factor = logInclusionFactor(estimates, within);
    // Every model is on one side of every effect, so one that failed could overturn any of them.
    const whole = factor && entries.length === all.length;
    return {
      effect,
      key,
      priorProbability: within.filter(Boolean).length / within.length,
      probability: Math.min(
        1,
        probabilities.reduce((sum, p, k) => sum + (within[k] ? p : 0), 0),
      ),
      logBayesFactor: factor?.value ?? null,
      standardError: factor?.standardError ?? null,
      verdict: whole ? verdictOver(estimates, factor.shares) : 'unreliable',
    };
  });
}
