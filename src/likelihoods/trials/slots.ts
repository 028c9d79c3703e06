/** The values that a density reads, as linear functions of the effects in each cell. */
import { compareText } from '../../data/names.js';
import type { Factor } from '../../data/factor.js';
import type { Situation, Variable } from '../../model-file/formula/variables.js';
import { finiteEffect } from '../../populations/normal/effects.js';
import type { Design, ParameterDesign } from './design.js';
import { isLearnt } from './variables.js';

/** One value in one cell. Equal entries are one object. */
export interface Entry {
  /** Equal for equal entries, and free of any level's name. */
  key: string;
  /** [effects + 1] */
  weights: number[];
  /** Its natural value, if no effect enters it. */
  constant?: number;
}

/** One parameter of the trial or of one accumulator. Each list has an entry for each outcome. */
export interface Slot {
  parameter: ParameterDesign;
  /** 0 for the winner. Missing for a parameter of the trial. A learning rate has its `surprise`. */
  position?: number;
  level: Entry[];
  /** On the link scale, the parameter is level + Σ slope × product (× the learnt value). */
  slopes: { product: number; learnt: boolean; entries: Entry[] }[];
}

export interface Slots {
  slots: Slot[];
  /** The response's position among its levels. */
  response: Entry[];
  /** Each [rows]: the products of covariates that the formulas have. */
  products: Float64Array[];
  /** [outcomes, positions]: the response whose accumulator stands there. */
  lineUps: number[][];
  /** The entries of a number that is the same on all rows of each outcome. */
  fixed(values: ArrayLike<number>): Entry[];
}

const productKey = (covariates: Variable[]): string =>
  covariates
    .map(({ column }) => column)
    .sort()
    .join();

export function buildSlots(design: Design, response: Factor): Slots {
  const size = design.effects.length;
  const known = new Map<string, Entry>();
  function intern(weights: number[], constant?: number): Entry {
    const key = `${weights} ${constant}`;
    if (!known.has(key)) known.set(key, { key, weights, constant });
    return known.get(key)!;
  }
  function entryAt(parameter: ParameterDesign, product: string, situation: Situation): Entry {
    const weights = new Array<number>(size + 1).fill(0);
    for (const { covariates, effect, weight } of parameter.columns) {
      if (productKey(covariates) === product) weights[effect] = weight(situation) + 0;
    }
    const constant = product ? undefined : parameter.constantAt(situation);
    if (constant !== undefined) weights[size] = finiteEffect(parameter.link, constant);
    return intern(weights, constant);
  }

  const productsOf = ({ columns }: ParameterDesign): Map<string, Variable[]> =>
    new Map(
      columns.flatMap(({ covariates: c }) => (c.length ? [[productKey(c), c] as const] : [])),
    );
  const products = new Map(design.parameters.flatMap((parameter) => [...productsOf(parameter)]));
  const racing = design.parameters.filter(({ perAccumulator }) => perAccumulator);

  // [outcomes, accumulators]: the winner, then the losers in the order of their designs, so that
  // outcomes which differ only in the names of the losers become one cell.
  const lineUps = design.outcomes.examples.map((row) => {
    const winner = response.codes[row];
    const situations = response.levels.map((_, accumulator) => ({
      row,
      accumulator,
      response: winner,
    }));
    const losers = situations
      .filter(({ accumulator }) => accumulator !== winner)
      .map((situation) => ({
        situation,
        key: racing
          .map((p) => ['', ...productsOf(p).keys()].map((k) => entryAt(p, k, situation).key))
          .join(),
      }))
      .sort((a, b) => compareText(a.key, b.key));
    return [situations[winner], ...losers.map(({ situation }) => situation)];
  });

  const positionsOf = ({ perAccumulator, isRate }: ParameterDesign): (number | undefined)[] =>
    perAccumulator ? [...response.levels.keys()] : isRate ? [0, 1] : [undefined];
  const slots = design.parameters.flatMap((parameter) =>
    positionsOf(parameter).map((position): Slot => {
      const situations = lineUps.map((lineUp) =>
        parameter.isRate ? { ...lineUp[0], surprise: position } : lineUp[position ?? 0],
      );
      const entries = (product: string): Entry[] =>
        situations.map((one) => entryAt(parameter, product, one));
      const slopes = [...productsOf(parameter)].map(([key, covariates]) => ({
        product: [...products.keys()].indexOf(key),
        learnt: covariates.some(isLearnt),
        entries: entries(key),
      }));
      return { parameter, position, level: entries(''), slopes };
    }),
  );
  const fixed: Slots['fixed'] = (values) =>
    design.outcomes.examples.map((row) => intern([...new Array(size).fill(0), values[row]]));
  return {
    slots,
    fixed,
    response: fixed(response.codes),
    lineUps: lineUps.map((lineUp) => lineUp.map(({ accumulator }) => accumulator)),
    products: [...products.values()].map((covariates) =>
      covariates
        .map(({ covariate }) => covariate!)
        .reduce((total, next) => total.map((value, row) => value * next[row])),
    ),
  };
}
