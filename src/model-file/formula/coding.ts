/** A formula as the columns of a design matrix, coded as R's model.matrix would. */
import { z } from 'zod';
import { checkLimit, LIMITS } from '../../data/limits.js';
import { suggest } from '../../data/names.js';
import { AbsentNameError, InputError } from '../../errors.js';
import { parseFormula } from './parse.js';
import type { Lookup, Situation, Variable } from './variables.js';

export const contrastsKey = z
  .record(z.string(), z.enum(['treatment', 'sum', 'difference']))
  .optional();

export type Contrasts = NonNullable<z.output<typeof contrastsKey>>;

export interface Column {
  /** Empty for the intercept. A cell mean has its levels, and a contrast has factor=level. */
  label: string[];
  /** True for the intercept, or for the cell means that stand in its place. */
  base: boolean;
  /** The column's value is this times the row's value of each covariate. */
  weight(situation: Situation): number;
  covariates: Variable[];
}

export interface CodedFormula {
  columns: Column[];
  variables: Variable[];
  /** The coding of each factor that has contrasts. */
  contrasts: Contrasts;
}

/** One variable's share of a column. */
interface Piece {
  label: string;
  variable: Variable;
  weightOf(level: number): number;
}

const isFactor = ({ values, covariate }: Variable): boolean => !values && !covariate;

function indicators(variable: Variable, named: boolean): Piece[] {
  return variable.levels.map((level, own) => ({
    label: named ? `${variable.name}=${level}` : level,
    variable,
    weightOf: (code) => Number(code === own),
  }));
}

function contrastPieces(variable: Variable, kind: Contrasts[string], place: string): Piece[] {
  const { name, levels } = variable;
  if (kind === 'treatment') return indicators(variable, true).slice(1);
  if (kind === 'sum') {
    return indicators(variable, true)
      .slice(0, -1)
      .map((piece) => ({
        ...piece,
        weightOf: (code) => (code === levels.length - 1 ? -1 : piece.weightOf(code)),
      }));
  }
  if (levels.length !== 2) {
    throw new InputError(
      `${place}: a difference needs two levels, and ${name} has ${levels.length}. ` +
        `Set contrasts.${name} to sum or treatment.`,
    );
  }
  // The second level less the first, except that match is correct less error.
  const high = name === 'match' && !variable.codes ? 0 : 1;
  return [{ label: name, variable, weightOf: (code) => (code === high ? 0.5 : -0.5) }];
}

function toColumn(pieces: Piece[], base: boolean): Column {
  return {
    label: pieces.map(({ label }) => label),
    base,
    covariates: pieces.flatMap(({ variable }) => (variable.covariate ? variable : [])),
    weight(situation) {
      let weight = 1;
      for (const { variable, weightOf } of pieces) weight *= weightOf(variable.levelAt(situation));
      return weight;
    },
  };
}

export function codeFormula(
  text: string,
  lookup: Lookup,
  asked: Contrasts,
  place: string,
): CodedFormula {
  const formula = parseFormula(text, place);
  const terms = formula.terms.map((term) => [...new Set(term.map((atom) => lookup(atom, place)))]);
  const columns = formula.intercept ? [toColumn([], true)] : [];
  const contrasts: Contrasts = {};
  let spanned = formula.intercept;
  terms.forEach((term, t) => {
    const base = !spanned && term.every(isFactor);
    const choices = term.map((variable): Piece[] => {
      const { name, values } = variable;
      if (!isFactor(variable))
        return [{ label: name, variable, weightOf: (i) => values?.[i] ?? 1 }];
      // A factor has contrasts if the rest of its term is in the model already.
      const rest = term.filter((other) => other !== variable);
      const covered = rest.length
        ? terms.slice(0, t).some((earlier) => rest.every((other) => earlier.includes(other)))
        : spanned;
      if (!covered) return indicators(variable, terms.length > 1 && !base);
      contrasts[name] = Object.hasOwn(asked, name) ? asked[name] : 'treatment';
      return contrastPieces(variable, contrasts[name], place);
    });
    spanned ||= base;
    // Combinations that never occur are dropped later, so some more than the limit may pass here.
    const count = choices.reduce((product, pieces) => product * pieces.length, 1);
    if (count + columns.length > 10 * LIMITS.effects) {
      checkLimit('effects', count + columns.length, `${place} makes`, TOO_MANY);
    }
    const combinations = choices.reduce<Piece[][]>(
      (heads, pieces) => heads.flatMap((head) => pieces.map((piece) => [...head, piece])),
      [[]],
    );
    columns.push(...combinations.map((pieces) => toColumn(pieces, base)));
  });
  return { columns, variables: [...new Set(terms.flat())], contrasts };
}

export const TOO_MANY =
  'A column is a factor even if it holds numbers: for a slope, write numeric(x).';

/** The contrasts in use. One that was asked for and changes nothing is refused. */
export function usedContrasts(
  asked: Contrasts,
  formulas: CodedFormula[],
  label: string,
): Contrasts {
  const used: Contrasts = Object.assign({}, ...formulas.map(({ contrasts }) => contrasts));
  for (const name of Object.keys(asked)) {
    if (Object.hasOwn(used, name)) continue;
    const factors = [...new Set(formulas.flatMap(({ variables }) => variables.map((v) => v.name)))];
    const advice = factors.includes(name)
      ? `Its formulas ask for cell means: write "~ 1 + ${name}" for contrasts.`
      : suggest(name, factors, 'factors in formulas');
    const place = `${label}: contrasts`;
    throw new AbsentNameError(place, name, `${place}.${name} applies to no formula. ${advice}`);
  }
  return used;
}
