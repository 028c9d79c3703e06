import type { Mixture } from './mixture.js';
import type { Student } from './student.js';

/** One mixture from weighted parts. The weights need not sum to 1, and missing parts are left out. */
export function blend(...parts: [number, Student | Mixture | undefined][]): Mixture {
  const weights: number[] = [];
  const components: Student[] = [];
  for (const [share, part] of parts) {
    if (!part) continue;
    const mixture = 'components' in part ? part : { weights: [1], components: [part] };
    weights.push(...Array.from(mixture.weights, (weight) => share * weight));
    components.push(...mixture.components);
  }
  const total = weights.reduce((sum, weight) => sum + weight);
  return { weights: Float64Array.from(weights, (weight) => weight / total), components };
}
