/**
 * Randomised quasi-Monte Carlo by rank-1 lattice rules. Add one uniform shift to all points, modulo
 * 1, and each point is uniform on the cube, so a mean over them is unbiased. The points are not
 * independent: errors must come from independent shifts.
 */

/** How much each coordinate counts. Under 1, it favours even projections on few coordinates. */
const COORDINATE_WEIGHT = 0.1;
const CANDIDATES = 96;
const GOLDEN = (Math.sqrt(5) - 1) / 2;

const commonDivisor = (a: number, b: number): number => (b ? commonDivisor(b, a % b) : a);

/** Numbers up to count / 2 that share no factor with it: all of them, or an even scatter. */
function candidates(count: number): number[] {
  const half = Math.max(1, Math.floor(count / 2));
  const found = new Set<number>();
  for (let i = 0; found.size < CANDIDATES && i < 8 * CANDIDATES; i++) {
    const value =
      1 + (half <= 8 * CANDIDATES ? (i * 769) % half : Math.floor(((i * GOLDEN) % 1) * half));
    if (commonDivisor(count, value) === 1) found.add(value);
  }
  return [...found];
}

/**
 * Component by component, each time with the least worst-case squared error for periodic
 * integrands, mean_i Π_k (1 + w 2π² B₂({i z_k / N})) − 1, where B₂ is the Bernoulli polynomial.
 */
function generatingVector(count: number, dimension: number): number[] {
  const factors = Float64Array.from({ length: count }, (_, i) => {
    const x = i / count;
    return 1 + COORDINATE_WEIGHT * 2 * Math.PI ** 2 * (x * x - x + 1 / 6);
  });
  const products = new Float64Array(count).fill(1);
  const choices = candidates(count);
  const vector: number[] = [];
  for (let k = 0; k < dimension; k++) {
    let best = 1;
    let least = Infinity;
    for (const choice of k ? choices : [1]) {
      let error = 0;
      for (let i = 0, at = 0; i < count; i++) {
        error += products[i] * factors[at];
        at += choice;
        if (at >= count) at -= count;
      }
      if (error < least * (1 - 1e-12)) [best, least] = [choice, error];
    }
    for (let i = 0; i < count; i++) products[i] *= factors[(i * best) % count];
    vector.push(best);
  }
  return vector;
}

const steps = new Map<string, number[]>();

/** Point i of the lattice is i times this step, modulo 1. */
export function latticeStep(count: number, dimension: number): number[] {
  const name = `${count} ${dimension}`;
  if (!steps.has(name))
    steps.set(
      name,
      generatingVector(count, dimension).map((z) => z / count),
    );
  return steps.get(name)!;
}

const lattices = new Map<string, Float64Array>();

/** [count, dimension] in [0, 1), not yet shifted. The array is shared: do not write to it. */
export function latticePoints(count: number, dimension: number): Float64Array {
  const name = `${count} ${dimension}`;
  let points = lattices.get(name);
  if (!points) {
    const vector = generatingVector(count, dimension);
    points = new Float64Array(count * dimension);
    for (let i = 0; i < count; i++) {
      for (let k = 0; k < dimension; k++)
        points[i * dimension + k] = ((i * vector[k]) % count) / count;
    }
    lattices.set(name, points);
  }
  return points;
}
