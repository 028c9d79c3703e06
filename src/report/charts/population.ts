import { Random } from '../../numerics/random.js';
import { quantileOfSorted } from '../../workflows/estimate/effects.js';
import type { Result } from '../../workflows/result/result.js';

const Z_95 = 1.6449;
const DRAWS = 10_000;

interface ChoiceModel {
  distributions?: Record<string, string>;
  unscaled?: string[];
  tau?: number;
  gamma?: number;
}

/** λβ + γη + (1 − γ)λη, or ±λ exp(β + η), with λ = exp(τζ − τ²/2), has no closed form. */
function coefficientInterval(result: Result, name: string): [number, number] {
  const model: ChoiceModel = result.model;
  const median = (key: string): number | undefined => result.posterior[key]?.q50;
  const [beta, sd] = [median(`beta.${name}`) ?? 0, median(`sd.${name}`) ?? 0];
  const tau = model.unscaled?.includes(name) ? 0 : (median('tau') ?? model.tau ?? 0);
  const gamma = median('gamma') ?? model.gamma ?? 0;
  const distribution = model.distributions?.[name] ?? 'normal';
  const random = new Random(['population']);
  const values = Float64Array.from({ length: DRAWS }, () => {
    const scale = Math.exp(tau * random.normal() - tau ** 2 / 2);
    const eta = sd * random.normal();
    if (distribution === 'normal') return scale * beta + (gamma + (1 - gamma) * scale) * eta;
    return (distribution === 'lognormal' ? scale : -scale) * Math.exp(beta + eta);
  }).sort();
  return [quantileOfSorted(values, 0.05), quantileOfSorted(values, 0.95)];
}

/**
 * The central 90% of an effect among subjects, at the posterior medians of θ. There is none if its
 * mean depends on between-subject columns.
 */
export function populationInterval(result: Result, effect: string): [number, number] | undefined {
  const { posterior } = result;
  if (posterior[`beta.${effect}`]) return coefficientInterval(result, effect);
  const [mu, sd] = [posterior[`mu.${effect}`], posterior[`sd.${effect}`]];
  const grouped = Object.keys(posterior).some((name) => name.startsWith(`mu.${effect}@`));
  if (!mu || !sd || grouped) return undefined;
  return [mu.q50 - Z_95 * sd.q50, mu.q50 + Z_95 * sd.q50];
}
