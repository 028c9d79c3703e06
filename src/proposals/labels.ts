/**
 * Where classes can swap labels, the posterior is the same under all K! labellings. A mixture that
 * covers one of them then serves as its own mean over all.
 *
 * Summing 8! terms for each draw would be too slow, so a component answers only for the labellings
 * that bring θ near it. Which those are does not depend on the labels that θ came with, and a draw that
 * no component answers for has no weight. The estimate is therefore unbiased, however few are summed.
 */
import type { Labels } from '../is2/target.js';
import { logSumExp } from '../numerics/log-sum.js';
import { logGamma } from '../numerics/special.js';

/** One part of a mixture. */
export interface Component {
  /** Of each coordinate: about where it lies, and how widely. */
  centres: Float64Array;
  scales: Float64Array;
  /** Times its weight in the mixture. */
  logDensity(theta: Float64Array): number;
}

/** θ under one labelling, as one component sees it. */
export interface Image {
  component: number;
  theta: Float64Array;
  logDensity: number;
  /** True for the labels that θ came with. */
  own: boolean;
}

/** A labelling is near if its squared distance exceeds the least by less than that and this much. */
const SLACK = 20;
/** All the labellings of five classes that cannot be told apart. */
const MOST_ORDERS = 120;

/** The labellings that bring θ's classes near the component's, found by branch and bound. */
export function nearOrders(
  { classes, width }: Labels,
  { centres, scales }: Pick<Component, 'centres' | 'scales'>,
  theta: Float64Array,
): number[][] {
  // [the component's classes, θ's classes]
  const distances = new Float64Array(classes * classes);
  for (let to = 0; to < classes; to++) {
    for (let from = 0; from < classes; from++) {
      for (let d = 0, at = to * width; d < width; d++, at++)
        distances[to * classes + from] +=
          ((theta[from * width + d] - centres[at]) / scales[at]) ** 2;
    }
  }
  // For each set of θ's classes, as bits, the least distance at which they fill the last places.
  const least = new Float64Array(2 ** classes).fill(Infinity, 1);
  for (let left = 1; left < least.length; left++) {
    let to = classes;
    for (let rest = left; rest; rest &= rest - 1) to--;
    for (let from = 0; from < classes; from++) {
      if (left & (1 << from))
        least[left] = Math.min(
          least[left],
          distances[to * classes + from] + least[left ^ (1 << from)],
        );
    }
  }
  const best = least[least.length - 1];
  let orders: number[][] = [];
  function extend(order: number[], left: number, room: number): void {
    if (!left) orders.push(order);
    for (let from = 0; from < classes && orders.length <= MOST_ORDERS; from++) {
      const [others, rest] = [left ^ (1 << from), room - distances[order.length * classes + from]];
      if (others < left && least[others] <= rest) extend([...order, from], others, rest);
    }
  }
  for (let slack = SLACK + best, tries = 0; tries < 20 && best < Infinity; slack /= 2, tries++) {
    orders = [];
    extend([], least.length - 1, best + slack);
    if (orders.length <= MOST_ORDERS) break;
  }
  return orders;
}

/** Every pair of a component and a labelling that it answers for. */
export function imagesOf(labels: Labels, components: Component[], theta: Float64Array): Image[] {
  const known = new Map<number, Float64Array>();
  return components.flatMap((part, component) =>
    nearOrders(labels, part, theta).map((order) => {
      const key = order.reduce((code, from) => code * labels.classes + from);
      if (!known.has(key)) known.set(key, labels.relabel(theta, order));
      const image = known.get(key)!;
      const own = order.every((from, to) => from === to);
      return { component, theta: image, logDensity: part.logDensity(image), own };
    }),
  );
}

/**
 * What to divide by in the weight of a draw from the mixture: its mean density over the labellings,
 * over the probability that the draw came from a component that answers for it. `logSymmetric` is the
 * density of a further part that is the same under all labellings.
 */
export function logCover(
  labels: Labels | undefined,
  components: Component[],
  theta: Float64Array,
  logSymmetric = -Infinity,
): number {
  const plain = logSumExp([...components.map(({ logDensity }) => logDensity(theta)), logSymmetric]);
  if (!labels) return plain;
  const images = imagesOf(labels, components, theta);
  const total = (some: Image[], less: number): number =>
    logSumExp([...some.map(({ logDensity }) => logDensity - less), logSymmetric]);
  const own = total(
    images.filter((image) => image.own),
    0,
  );
  return own > -Infinity ? total(images, logGamma(labels.classes + 1)) + plain - own : Infinity;
}
