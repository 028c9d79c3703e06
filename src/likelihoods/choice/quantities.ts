/** The model file's `quantities`: expressions of a subject's coefficients, such as a value of time. */
import { compileExpression } from '../../data/expression/evaluate.js';
import { parseExpression } from '../../data/expression/parse.js';
import { fold, quote, suggest } from '../../data/names.js';
import { AbsentNameError, InputError } from '../../errors.js';
import { type ChoiceProblem, choiceEffects } from './problem.js';
import { choiceParameters, classSuffixes } from './values.js';

/** The points of a population that are reported, where a quantity varies within a class. */
export const POPULATION_POINTS = { median: 0.5, q10: 0.1, q90: 0.9 };

export interface Quantity {
  name: string;
  /** True if it differs between the subjects of one class. */
  varies: boolean;
  /** [classes][points]: its names in the posterior. */
  columns: string[][];
  valueAt(effects: Float64Array): number;
}

export function readQuantities(problem: ChoiceProblem, label = 'model'): Quantity[] {
  const names = choiceEffects(problem).map(({ name }) => name);
  const taken = new Set(choiceParameters(problem).map(({ name }) => name));
  return Object.entries(problem.quantities ?? {}).map(([name, text]) => {
    const place = `${label}: quantities.${name}`;
    const expression = parseExpression(text, place);
    if (expression.usesAllRows || !expression.names.length) {
      throw new InputError(
        `${place} must be an expression of coefficients, as in 60 * time / cost, without centre or scale.`,
      );
    }
    function positionOf(wanted: string): number {
      const exact = names.indexOf(wanted);
      const position = exact < 0 ? names.map(fold).indexOf(fold(wanted)) : exact;
      if (position >= 0) return position;
      throw new AbsentNameError(
        `${label}: quantities`,
        name,
        `${place} names ${quote(wanted)}, which is not a coefficient. ` +
          `${suggest(wanted, names, 'coefficients')} A name with brackets or a colon goes in \`backticks\`.`,
      );
    }
    const varies = expression.names
      .map(positionOf)
      .some((k) => k < problem.sdScales.length || problem.coefficients[k]?.scaled);
    const stems = varies
      ? Object.keys(POPULATION_POINTS).map((point) => `${name}.${point}`)
      : [name];
    const columns = classSuffixes(problem).map((suffix) => stems.map((stem) => stem + suffix));
    for (const column of columns.flat()) {
      if (!name.trim() || taken.has(column))
        throw new InputError(`${place}: the name ${quote(column)} is not free. Choose another.`);
      taken.add(column);
    }
    let current: Float64Array;
    const compiled = compileExpression(expression, {
      rows: 1,
      column(wanted) {
        const position = positionOf(wanted);
        return () => current[position];
      },
    });
    function valueAt(effects: Float64Array): number {
      current = effects;
      return compiled(0) ?? NaN;
    }
    return { name, varies, columns, valueAt };
  });
}
