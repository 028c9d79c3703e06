import { InputError } from '../../errors.js';
import type { PosteriorDraws } from '../../is2/method.js';
import type { HierarchyProblem } from '../../populations/normal/problem.js';
import { valueLayout } from '../../populations/normal/values.js';
import type { Model } from '../../model-file/model.js';
import { concatenate } from '../../numerics/linear.js';
import { columnReader, type ColumnReader } from './columns.js';
import { type DrawFile, readDrawFiles } from './files.js';
import { prefixOf, readMap } from './map.js';

export interface PosteriorOptions {
  /** How the sampler's names and scales map to ours: a YAML or JSON file, or its contents. */
  map?: string | Record<string, unknown>;
}

const LEAST_DRAWS = 10;

/** What a value must be, by the start of its name. Users' own estimators name theirs freely. */
function faultOf(model: Model, name: string, value: number): string | undefined {
  if (!Number.isFinite(value)) return 'is not finite on our scale';
  if (model.problem.kind === 'estimator') return undefined;
  if (prefixOf(name) === 'sd' && value <= 0) return `is ${value}, but must be above 0`;
  if (prefixOf(name) !== 'cor' || Math.abs(value) < 1) return undefined;
  return `is ${value}, but must lie strictly between -1 and 1`;
}

/** One row of θ for each draw. `mended` counts those whose correlations had to be shrunk. */
function readTheta(
  file: DrawFile,
  reader: ColumnReader,
  model: Model,
  wanted: string[],
): { rows: Float64Array[]; mended: number } {
  const { parameters } = model;
  const columns = parameters.map((p) =>
    wanted.includes(p.name) ? reader.parameter(p) : undefined,
  );
  const correlations = parameters.flatMap(({ name }, k) => (name.startsWith('cor.') ? k : []));
  let mended = 0;
  const rows = file.chains.map((_, draw) => {
    const row = Float64Array.from(columns, (column) => column?.[draw] ?? 0);
    const refuse = (fault: string): never => {
      throw new InputError(`${file.place(draw)}: ${fault}. Remove that draw, or check the map.`);
    };
    parameters.forEach(({ name }, k) => {
      const fault = faultOf(model, name, row[k]);
      if (fault) refuse(`${name} ${fault}`);
    });
    if (row.length > 1 && row.every((value) => value === 0)) {
      refuse(`${wanted[0]} and all other parameters are 0, as in a row that was never filled`);
    }
    // Rounding can leave correlations that no matrix has. The draws only shape proposals.
    for (let step = 0; model.logPrior(row) === -Infinity; step++) {
      if (step === 50) {
        const values = wanted.map(
          (name) => `${name} = ${row[parameters.findIndex((p) => p.name === name)]}`,
        );
        refuse(`the prior rules out ${values.join(', ')}`);
      }
      if (step === 0) mended++;
      for (const k of correlations) row[k] *= 0.9;
    }
    return row;
  });
  return { rows, mended };
}

/** Each draw's [subjects, effects]; or nothing, and how many columns there were, if some lack. */
function readEffects(
  file: DrawFile,
  reader: ColumnReader,
  { subjects, effects }: Model,
): { draws?: Float64Array[]; found: number } {
  const columns = subjects.flatMap((subject) =>
    effects.flatMap((effect) => {
      const column = reader.effect(subject, effect);
      const draw = column?.findIndex((value) => !Number.isFinite(value)) ?? -1;
      if (draw < 0) return column ? [column] : [];
      throw new InputError(
        `${file.place(draw)}: alpha.${subject}.${effect.name} is not finite on our scale. ` +
          'Remove that draw, or check the map.',
      );
    }),
  );
  const found = columns.length;
  if (found < subjects.length * effects.length) return { found };
  return { found, draws: file.chains.map((_, i) => Float64Array.from(columns, (c) => c[i])) };
}

/** Reads CmdStan CSV, CODA or plain CSV files into draws under our names and on our scales. */
export async function readPosterior(
  files: string[],
  model: Model,
  options: PosteriorOptions = {},
): Promise<PosteriorDraws & { warnings: string[] }> {
  const hierarchy = model.problem.kind === 'hierarchy';
  const names = model.parameters.map(({ name }) => name);
  const wanted = names.filter((name) => !hierarchy || prefixOf(name) !== 'median');
  const map = await readMap(options.map ?? {}, model, wanted);
  const chainNumbers = new Map<string, number>();
  const parts = readDrawFiles(files).map((file, f) => {
    const reader = columnReader(file, model, map);
    const chains = file.chains.map((chain) => {
      const key = `${f} ${chain}`;
      if (!chainNumbers.has(key)) chainNumbers.set(key, chainNumbers.size);
      return chainNumbers.get(key)!;
    });
    const theta = readTheta(file, reader, model, wanted);
    return { chains, ...theta, ...(hierarchy ? readEffects(file, reader, model) : { found: 0 }) };
  });

  let rows = parts.flatMap((part) => part.rows);
  const source = files.join(', ');
  if (rows.length < LEAST_DRAWS) {
    throw new InputError(
      `${source}: there are ${rows.length} draws. Give at least ${LEAST_DRAWS}.`,
    );
  }
  const fixed = names.find(
    (name, k) => wanted.includes(name) && rows.every((row) => row[k] === rows[0][k]),
  );
  if (fixed) {
    throw new InputError(
      `${source}: ${fixed} is the same in every draw, but this model estimates it. ` +
        'Give draws from the same model.',
    );
  }
  if (hierarchy && !(model.problem as HierarchyProblem).prior.separate) {
    const { toTheta, toValues } = valueLayout((model.problem as HierarchyProblem).prior);
    rows = rows.map((row) => toValues(toTheta(row)));
  }

  const warnings: string[] = [];
  const mended = parts.reduce((sum, part) => sum + part.mended, 0);
  if (mended) {
    warnings.push(
      `In ${mended} of ${rows.length} draws the correlations formed no valid matrix, and were ` +
        "shrunk until they did. If that is more than a few, check the map's order.",
    );
  }
  const complete = parts.every((part) => part.draws);
  if (!complete && parts.some((part) => part.found)) {
    warnings.push(
      `${source}: only some of the subjects' effects are there, so all of them are drawn afresh.`,
    );
  }
  return {
    values: concatenate(rows),
    chains: Int32Array.from(parts.flatMap((part) => part.chains)),
    ...(complete && { effects: parts.flatMap((part) => part.draws!) }),
    warnings,
  };
}
