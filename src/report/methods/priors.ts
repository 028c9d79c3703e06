/** The priors of a resolved model, in words. */

import { listed } from '../page/html.js';

interface Normal {
  mean: number;
  sd: number;
}
type Scale = number | Record<string, number>;

interface PriorKeys {
  pooling?: string;
  covariance?: string | string[][];
  priors?: {
    mu?: Record<string, Normal>;
    beta?: Record<string, Normal>;
    covariance?: { df?: number; scale: Scale };
    sd?: { scale: Scale };
    tau?: { scale: number };
  };
}

const number = (value: number): string => String(Number(value?.toPrecision(6))).replace('-', '−');

/** One phrase if all names share it, and otherwise each phrase with its names. */
export function byName<T>(values: Record<string, T>, phrase: (value: T) => string): string {
  const names = new Map<string, string[]>();
  for (const [name, value] of Object.entries(values)) {
    names.set(phrase(value), [...(names.get(phrase(value)) ?? []), name]);
  }
  if (names.size === 1) return [...names.keys()][0];
  return [...names].map(([text, own]) => `${text} for ${listed(own)}`).join('; ');
}

const normal = ({ mean, sd }: Normal): string => `mean ${number(mean)} and SD ${number(sd)}`;
const scaleOf = (scale: Scale): string =>
  `scale ${typeof scale === 'number' ? number(scale) : byName(scale, number)}`;

function structure(covariance: PriorKeys['covariance']): string {
  if (covariance === 'diagonal') return 'The covariance matrix was diagonal, with';
  if (!Array.isArray(covariance)) return 'The covariance matrix had';
  const blocks = covariance.map((block) => `(${[block].flat().join(', ')})`);
  return `The covariance matrix had the independent blocks ${listed(blocks)}, each with`;
}

export function priorSentences({ priors, covariance, pooling }: PriorKeys): string[] {
  if (!priors) return ['The prior was the one that its module defines.'];
  const { mu, beta, sd, tau, covariance: huangWand } = priors;
  return [
    mu &&
      `The ${pooling ? 'effects' : 'group means'} had normal priors with ${byName(mu, normal)}.`,
    beta && `The mean coefficients had normal priors with ${byName(beta, normal)}.`,
    huangWand &&
      (huangWand.df === undefined
        ? `The effects were uncorrelated, and their standard deviations had half-normal priors with ${scaleOf(huangWand.scale)}.`
        : `${structure(covariance)} a Huang–Wand prior with ${number(huangWand.df)} degrees of ` +
          `freedom and ${scaleOf(huangWand.scale)}.`),
    sd && `The standard deviations had half-Cauchy priors with ${scaleOf(sd.scale)}.`,
    tau && `The scale heterogeneity τ had a half-Cauchy prior with ${scaleOf(tau.scale)}.`,
  ].filter((sentence) => sentence !== undefined);
}
