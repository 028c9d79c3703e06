/** Finds each of our quantities in a file of draws, and brings it to our scale. */
import { normalCdf } from '../../../kernels/expression/scalar.js';
import { effectColumns } from '../../data/effects.js';
import { listNames, quote, suggest } from '../../data/names.js';
import { InputError } from '../../errors.js';
import { toEffect } from '../../populations/normal/links.js';
import type { Model, Parameter } from '../../model-file/model.js';
import { cholesky, fromCholesky, inverseFromCholesky } from '../../numerics/linear.js';
import type { DrawFile } from './files.js';
import { type ColumnScale, type Origin, type PosteriorMap, prefixOf, suffixOf } from './map.js';

/** `Sigma[1,2]`, CmdStan's `Sigma.1.2` and R's `Sigma.1.2.` are one name. */
const plain = (name: string): string =>
  name.replace(/[^\p{L}\p{N}_]+/gu, '.').replace(/^\.|\.$/g, '');

/** ArviZ may write a name with its group and coordinates, as in `('posterior', 'mu[0]', 0)`. */
const bare = (name: string): string => /^\((?:'posterior', )?'([^']+)'/.exec(name)?.[1] ?? name;

const FORMS = [
  bare,
  (name: string) => plain(bare(name)),
  (name: string) => plain(bare(name)).toLowerCase(),
];

/** A looser spelling counts only if it fits one column, and that is not another of `ours`. */
function columnFinder(file: DrawFile, ours: Set<string>): (name: string) => string | undefined {
  const indexes = FORMS.map((form, looseness) => {
    const index = new Map<string, string[]>();
    for (const name of file.names) {
      if (looseness && ours.has(name)) continue;
      index.set(form(name), [...(index.get(form(name)) ?? []), name]);
    }
    return index;
  });
  return (name) =>
    indexes
      .map((index, looseness) => index.get(FORMS[looseness](name)))
      .find((found, looseness) => found && (found.length === 1 || !looseness))?.[0];
}

const UNDO: Record<ColumnScale, (x: number) => number> = {
  natural: (x) => x,
  log: Math.exp,
  logit: (x) => 1 / (1 + Math.exp(-x)),
  probit: normalCdf,
  variance: Math.sqrt,
  precision: (x) => 1 / Math.sqrt(x),
  cholesky: (x) => x,
};

function rescale(
  values: Float64Array,
  theirs: ColumnScale | undefined,
  ours: Parameter,
): Float64Array {
  // An sd is that of the effects on their scale, and is not itself on that scale.
  const link = ours.scale === 'natural' || prefixOf(ours.name) === 'sd' ? 'identity' : ours.scale;
  if (!theirs || theirs === link) return values;
  return values.map((x) => toEffect(link, UNDO[theirs](x)));
}

export interface ColumnReader {
  parameter(parameter: Parameter): Float64Array;
  /** Nothing if the file lacks it. */
  effect(subject: string, effect: Parameter): Float64Array | undefined;
}

export function columnReader(file: DrawFile, model: Model, map: PosteriorMap): ColumnReader {
  const ours = model.parameters.map(({ name }) => name);
  const alphas = effectColumns(model);
  const find = columnFinder(file, new Set([...ours, ...alphas]));

  function need(column: string, purpose: string): Float64Array {
    const found = find(column);
    if (found !== undefined) return file.column(found);
    const advice =
      column === purpose
        ? `It has ${listNames(file.names)}. Give other names with --posterior-map.`
        : `The map names it for ${purpose}. ${suggest(column, file.names, 'columns')}`;
    throw new InputError(`${file.source} has no column ${quote(column)}. ${advice}`);
  }

  /** The column of an entry, given from 0. Most samplers count from 1, and ArviZ from 0. */
  function entry(array: string, ...index: number[]): string {
    const first = find(`${array}[${index.map(() => 0)}]`) ? 0 : 1;
    return `${array}[${index.map((i) => i + first)}]`;
  }

  /** What follows `prefix.` in our names, in the order of the sampler's vectors. */
  function members(prefix: string): string[] {
    const own = ours.filter((name) => name.startsWith(`${prefix}.`)).map(suffixOf);
    const missing = own.filter((name) => map.order && !map.order.includes(name));
    if (missing.length) throw new InputError(`The map's order lacks ${listNames(missing)}.`);
    return map.order?.filter((name) => own.includes(name)) ?? own;
  }

  /** The sds and correlations that a matrix implies, by our names. */
  function readMatrix(key: string, { from, scale }: Origin): Map<string, Float64Array> {
    const effects = members('sd');
    const size = effects.length;
    const cells = effects.flatMap((a, i) =>
      effects.slice(0, i + 1).flatMap((b, k) => {
        const name =
          i === k ? `sd.${a}` : [`cor.${a}.${b}`, `cor.${b}.${a}`].find((n) => ours.includes(n));
        if (!name) return [];
        const [below, above] = [entry(from, i, k), entry(from, k, i)];
        const values = need(!find(below) && find(above) ? above : below, key);
        return { name, i, k, values };
      }),
    );
    file.chains.forEach((_, draw) => {
      let matrix: Float64Array = new Float64Array(size * size);
      for (const { i, k, values } of cells) matrix[i * size + k] = values[draw];
      if (scale === 'cholesky') matrix = fromCholesky(matrix, size);
      if (scale === 'precision') {
        const lower = cholesky(matrix, size);
        if (!lower) {
          throw new InputError(
            `${file.place(draw)}: ${from} is not positive definite. Remove that draw.`,
          );
        }
        matrix = inverseFromCholesky(lower, size);
      }
      const sd = (i: number): number => Math.sqrt(matrix[i * size + i]);
      for (const { i, k, values } of cells) {
        values[draw] = i === k ? sd(i) : matrix[i * size + k] / (sd(i) * sd(k));
      }
    });
    return new Map(cells.map(({ name, values }) => [name, values]));
  }

  const matrices: Record<string, Map<string, Float64Array>> = {};
  const effectOrder = map.origins.has('alpha') ? members('sd') : [];
  return {
    parameter(parameter) {
      const { name } = parameter;
      const prefix = prefixOf(name);
      const own = map.origins.get(name);
      if (own) return rescale(need(own.from, name), own.scale, parameter);
      const vector = prefix !== 'cor' && map.origins.get(prefix);
      if (vector) {
        const all = members(prefix);
        // JAGS writes a vector of one without an index.
        const single = all.length === 1 && find(vector.from);
        const column = single || entry(vector.from, all.indexOf(suffixOf(name)));
        return rescale(need(column, name), vector.scale, parameter);
      }
      const key = [prefix, 'covariance'].find((candidate) => map.origins.has(candidate));
      if (!key || !['sd', 'cor'].includes(prefix)) return need(name, name);
      return (matrices[key] ??= readMatrix(key, map.origins.get(key)!)).get(name)!;
    },
    effect(subject, effect) {
      const name = `alpha.${subject}.${effect.name}`;
      const origin = map.origins.get('alpha');
      if (!origin) {
        const found = find(name);
        return found === undefined ? undefined : file.column(found);
      }
      const [row, column] = [map.subjects.indexOf(subject), effectOrder.indexOf(effect.name)];
      if (row < 0) return undefined;
      const values = need(entry(origin.from, row, column), name);
      return rescale(values, origin.scale, { name, scale: effect.scale });
    },
  };
}
