/**
 * What one model's parameter is in another model. A name alone does not say: `mu.b[1]` is `mu.b`
 * where b is shared, and something else where the 1 is a level of another factor.
 */

import { isKeys, type Keys } from '../../model-file/file.js';
import { type Formula, parseFormula } from '../../model-file/formula/parse.js';
import { toEffect } from '../../populations/normal/links.js';
import type { Link } from '../../populations/normal/prior.js';
import type { Scale } from '../../model-file/model.js';
import type { Result } from '../result/result.js';

export type Fit = Pick<Result, 'model' | 'posterior'>;

/** Which part of the design an effect speaks of. */
interface Part {
  /** The level of each factor that it is the mean of. */
  cell: Record<string, string>;
  /** For a slope or contrast its label, which is empty for an intercept or cell mean. */
  term: string;
  /** True if it comes from a formula with an intercept, to which other terms add. */
  additive: boolean;
}

export interface Quantity {
  /** In the model that it comes from. */
  name: string;
  scale: Scale;
  /** Equal for quantities that mean the same. */
  identity: string;
  /** Tells it from another of its name. */
  formula?: string;
  meaning?: { kind: string; parameter: string; within: Part; between: Part };
}

const WHOLE: Part = { cell: {}, term: '', additive: true };
const NAME = /^(mu|sd|median)\.([^[@]+)(?:\[(.*)\])?(?:@(.*))?$/s;
const OF_CLASS = /\.\d$/;

function partOf(label: string | undefined, { intercept, terms }: Formula): Part {
  if (label === undefined) return WHOLE;
  const [term] = terms;
  const levels = term?.length === 1 ? [label] : label.split(':');
  const cells = !intercept && terms.length === 1 && !term.some(({ numeric }) => numeric);
  if (cells && levels.length === term.length) {
    const cell = Object.fromEntries(term.map(({ name }, i) => [name, levels[i]]));
    return { cell, term: '', additive: false };
  }
  // Without an intercept, only the same formula gives a label the same meaning.
  return {
    cell: {},
    term: intercept ? label : JSON.stringify([label, terms]),
    additive: intercept,
  };
}

const formulaOf = (rule: unknown): Formula =>
  parseFormula(typeof rule === 'string' ? rule : '~ 1', 'model');

function ruleOf({ parameters, contaminant }: Keys, parameter: string): unknown {
  if (isKeys(parameters) && Object.hasOwn(parameters, parameter)) return parameters[parameter];
  return parameter === 'share' && isKeys(contaminant) ? contaminant.share : undefined;
}

function withinPart(label: string | undefined, rule: unknown): Part {
  if (!isKeys(rule)) return partOf(label, formulaOf(rule));
  const [, rest, match] = /^(?:(.*):)?(correct|error)$/s.exec(label ?? '') ?? [];
  const part = partOf(rest, formulaOf(rule[match]));
  return { ...part, cell: { ...part.cell, match } };
}

/** Every parameter of a model but the correlations, which a model that shares an effect fixes at 1. */
export function quantitiesOf({ model, posterior }: Fit): Quantity[] {
  const groups = isKeys(model.groups) ? model.groups : {};
  return Object.entries(posterior).flatMap(([name, { scale }]): Quantity[] => {
    if (name.startsWith('cor.')) return [];
    const [, kind, parameter, label, group] = NAME.exec(name) ?? [];
    if (model.classes && OF_CLASS.test(name)) {
      // The second of two classes is not the second of three.
      const formula = `of ${model.classes} classes`;
      return [{ name, scale, identity: `${name} ${scale} ${formula}`, formula }];
    }
    if (!kind || 'layout' in model) return [{ name, scale, identity: `${name} ${scale}` }];
    const rule = ruleOf(model, parameter);
    const within = withinPart(label, rule);
    const groupRule = groups[name.slice(kind.length + 1).split('@')[0]] ?? groups[parameter];
    const between = partOf(group, formulaOf(groupRule));
    const parts = [within, between].map(({ cell, term }) => [Object.entries(cell).sort(), term]);
    const formula = [rule, groupRule]
      .flatMap((one) => (isKeys(one) ? Object.values(one) : (one ?? [])))
      .join(', ');
    const identity = JSON.stringify([kind, parameter, parts]);
    return [{ name, scale, identity, formula, meaning: { kind, parameter, within, between } }];
  });
}

/** True if the coarser effect applies throughout the finer one's cell. */
const spans = (coarse: Part, fine: Part): boolean =>
  Object.entries(coarse.cell).every(([factor, level]) => fine.cell[factor] === level);

function choiceCounterpart(
  { name, scale, formula }: Quantity,
  { model, posterior }: Fit,
): number | undefined {
  if (name === 'tau') return Number(model.tau ?? 0);
  if (name.startsWith('lambda.')) return 1;
  if (formula || `${name}.1` in posterior) return undefined;
  // An absent log-normal coefficient has no log.
  return name.startsWith('sd.') || (name.startsWith('beta.') && scale !== 'log') ? 0 : undefined;
}

/**
 * The name under which a model estimates the quantity, or the value at which it fixes it, or nothing
 * if it has no one value there, as a shared threshold has none in a model with three.
 *
 * @param own The quantities of `fit`.
 */
export function counterpart(
  quantity: Quantity,
  fit: Fit,
  own: Quantity[],
): string | number | undefined {
  const same = own.find(({ identity }) => identity === quantity.identity);
  if (same) return same.name;
  if (!quantity.meaning) return choiceCounterpart(quantity, fit);
  const { kind, parameter, within, between } = quantity.meaning;
  const written = ruleOf(fit.model, parameter);
  const rule = isKeys(written) ? written[within.cell.match] : written;
  if (rule === undefined && written !== undefined) return undefined;
  const kin = own.filter(
    ({ meaning }) => meaning?.kind === kind && meaning.parameter === parameter,
  );
  const covering = (withinTerm: string, betweenTerm: string): Quantity | undefined =>
    kin.find(
      ({ meaning }) =>
        meaning!.within.term === withinTerm &&
        spans(meaning!.within, within) &&
        meaning!.between.term === betweenTerm &&
        spans(meaning!.between, between),
    );

  if (within.term || between.term) {
    // A term that a model leaves out is zero there. Cell means have no such terms.
    const absent =
      within.additive && between.additive && (typeof rule === 'number' || covering('', ''));
    const none = kind === 'median' ? undefined : 0;
    return covering(within.term, between.term)?.name ?? (absent ? none : undefined);
  }
  if (typeof rule === 'number') {
    const link = (fit.model.links as Record<string, Link> | undefined)?.[parameter];
    const linked = toEffect(link ?? (quantity.scale as Link), rule);
    const value = kind === 'sd' ? 0 : kind === 'median' ? rule : linked;
    return Number.isFinite(value) ? value : undefined;
  }
  // Beside other terms an intercept is not the mean of every cell.
  const cellMean = [within, between].some(({ cell }) => Object.keys(cell).length > 0);
  const terms = own.some(
    ({ meaning }) =>
      meaning?.parameter === parameter &&
      (meaning.within.term || (kind !== 'sd' && meaning.between.term)),
  );
  return cellMean && terms ? undefined : covering('', '')?.name;
}
