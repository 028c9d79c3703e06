/** From formulas to effects: how each parameter follows from a subject's effects on any trial. */
import type { Factor } from '../../data/factor.js';
import { checkLimit } from '../../data/limits.js';
import { combine, type Combinations } from '../../data/order.js';
import { InputError } from '../../errors.js';
import {
  type CodedFormula,
  codeFormula,
  type Column,
  type Contrasts,
  TOO_MANY,
} from '../../model-file/formula/coding.js';
import type { Atom } from '../../model-file/formula/parse.js';
import type { Situation, Variable } from '../../model-file/formula/variables.js';
import type { Effect } from '../../populations/normal/group.js';
import { toNatural } from '../../populations/normal/links.js';
import type { ParameterSpec } from './parameters.js';
import { type Experiment, isLearnt, PER_ACCUMULATOR } from './variables.js';

export interface ParameterDesign extends ParameterSpec {
  /** On the link scale the parameter is Σ column × effect, except where it is a constant. */
  columns: (Column & { effect: number })[];
  constantAt(situation: Situation): number | undefined;
}

export interface Design {
  parameters: ParameterDesign[];
  effects: Effect[];
  formulas: CodedFormula[];
  variables: Variable[];
  /** The rows that the formulas cannot tell apart before the response, covariates aside. */
  conditions: Combinations;
  /** Conditions crossed with the response. */
  outcomes: Combinations;
}

type Coded = CodedFormula & Pick<ParameterDesign, 'constantAt'>;

/** `value` and `surprise`, where the model learns and the parameter may depend on them. */
function learntVariable(
  spec: ParameterSpec,
  { learnt, response }: Experiment,
  { name, numeric }: Atom,
  place: string,
): Variable | undefined {
  if (!learnt || (name !== 'value' && name !== 'surprise')) return undefined;
  if (name === 'surprise' && (numeric || !spec.isRate)) {
    throw new InputError(
      `${place}: surprise is a factor that only the learning rate can depend on.`,
    );
  }
  if (name === 'value' && !numeric) throw new InputError(`${place}: write numeric(value).`);
  if (name === 'value' && !spec.perAccumulator && response.levels.length > 2) {
    throw new InputError(
      `${place}: a trial has one ${spec.spellings[0]}, but each of the ${response.levels.length} responses has a value of its own.`,
    );
  }
  return learnt[name];
}

function codeRule(spec: ParameterSpec, experiment: Experiment, contrasts: Contrasts): Coded {
  const code = (rule: number | string, place: string): Coded =>
    typeof rule === 'number'
      ? { columns: [], variables: [], contrasts: {}, constantAt: () => rule }
      : { ...codeFormula(rule, lookup, contrasts, place), constantAt: () => undefined };
  const lookup: Experiment['lookup'] = (atom, place) => {
    if (spec.perAccumulator || !PER_ACCUMULATOR.includes(atom.name))
      return learntVariable(spec, experiment, atom, place) ?? experiment.lookup(atom, place);
    throw new InputError(
      `${place}: a trial has one ${spec.spellings[0]}, so it cannot depend on ${atom.name}. ` +
        "To let it depend on the stimulus, use that column's name.",
    );
  };
  const { rule, place } = spec;
  if (typeof rule !== 'object') return code(rule, place);

  const match = lookup({ name: 'match', numeric: false }, place);
  const sides = [code(rule.correct, `${place}.correct`), code(rule.error, `${place}.error`)];
  return {
    columns: sides.flatMap(({ columns }, side) =>
      columns.map((column) => ({
        ...column,
        label: [...column.label, match.levels[side]],
        weight: (situation: Situation) =>
          match.levelAt(situation) === side ? column.weight(situation) : 0,
      })),
    ),
    variables: [match, ...sides.flatMap(({ variables }) => variables)],
    contrasts: { ...sides[0].contrasts, ...sides[1].contrasts },
    constantAt: (situation) => sides[match.levelAt(situation)].constantAt(situation),
  };
}

export const usesBuiltIn = (variables: Variable[], name: string): boolean =>
  variables.some((variable) => variable.name === name && variable.column === undefined);

export function buildDesign(
  specs: ParameterSpec[],
  experiment: Experiment,
  contrasts: Contrasts,
  label: string,
): Design {
  const { response, correct, rt } = experiment;
  const formulas = specs.map((spec) => codeRule(spec, experiment, contrasts));
  const variables = [...new Set(formulas.flatMap((formula) => formula.variables))];
  const factors = variables.filter(({ codes }) => codes) as Factor[];
  if (usesBuiltIn(variables, 'match')) factors.push({ ...response, codes: correct! });
  const conditions = combine(factors, rt.length);
  const byCondition = { levels: conditions.examples.map(String), codes: conditions.codes };
  const outcomes = combine([byCondition, response], rt.length);
  checkLimit('cells', outcomes.examples.length, `${label}: the design has`, TOO_MANY);

  const situations = outcomes.examples.flatMap((row) =>
    response.levels.map((_, accumulator) => ({ row, accumulator, response: response.codes[row] })),
  );
  const effects: Effect[] = [];
  const parameters = specs.map((spec, p): ParameterDesign => {
    const { spellings, link } = spec;
    const columns = formulas[p].columns
      .filter(({ weight }) =>
        situations.some((one) => weight(one) || (spec.isRate && weight({ ...one, surprise: 1 }))),
      )
      .map((column) => {
        const name = spellings[0] + (column.label.length ? `[${column.label.join(':')}]` : '');
        if (effects.some((other) => other.name === name)) {
          throw new InputError(`${spec.place} gives two effects the name ${name}. Rename a level.`);
        }
        return { ...column, effect: effects.push({ name, link, parameter: spellings }) - 1 };
      });
    return { ...spec, columns, constantAt: formulas[p].constantAt };
  });
  checkLimit('effects', effects.length, `${label}: the model has`, TOO_MANY);
  if (!effects.length) {
    throw new InputError(
      `${label}: every parameter is a constant. Give one a formula, such as "~ 1".`,
    );
  }
  return { parameters, effects, formulas, variables, conditions, outcomes };
}

/** A parameter on its natural scale, for a simulator. `learnt` is its `numeric(value)`. */
export function valueAt(
  parameter: ParameterDesign,
  situation: Situation,
  effects: Float64Array,
  learnt: number,
): number {
  let sum = 0;
  for (const { weight, covariates, effect } of parameter.columns) {
    let term = weight(situation) * effects[effect];
    for (const one of covariates) term *= isLearnt(one) ? learnt : one.covariate![situation.row];
    sum += term;
  }
  return parameter.constantAt(situation) ?? toNatural(parameter.link, sum);
}
