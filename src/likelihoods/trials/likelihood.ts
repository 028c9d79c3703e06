/** A trial model as a traced density and the trials that it is summed over. */
import type { Factor } from '../../data/factor.js';
import { LIMITS } from '../../data/limits.js';
import { combine, type Combinations } from '../../data/order.js';
import type { TracedLikelihood } from '../../populations/normal/problem.js';
import { densityTracer, type RowValues } from './density.js';
import type { Generator } from './generator.js';
import { Inputs } from './inputs.js';
import { buildSlots, type Entry } from './slots.js';
import { mapValues } from './state.js';
import { collectTrials, orderTrials } from './trials.js';

/** The shares of an integral's nodes that an estimate may try first. */
const COARSER = [0.4, 0.5, 0.7];

function rowValues({ family, columns, deadline, window, experiment }: Generator): RowValues {
  const optional = Object.entries(columns).filter(([name]) => family.optional?.includes(name));
  const latest = deadline?.reduce((a, b) => Math.max(a, b));
  return {
    columns: mapValues(columns, (values) => values.map((value) => value || 0)),
    missing: mapValues(Object.fromEntries(optional), (values) =>
      values.map((value) => Number(Number.isNaN(value))),
    ),
    // Where a row does not need its deadline, one value for all keeps it from making cells.
    deadline: deadline?.map((value, row) =>
      window || !(experiment.rt[row] > 0) ? value : latest!,
    ),
  };
}

function asFactor(values: Float64Array): Factor {
  const distinct = [...new Set(values)].sort((a, b) => a - b);
  const codes = new Map(distinct.map((value, code) => [value, code]));
  return {
    levels: distinct.map(String),
    codes: Int32Array.from(values, (value) => codes.get(value)!),
  };
}

/**
 * Delays and deadlines go into the cells, unless they have too many values. What depends on them is
 * then computed once a run, and the time stays the only column, so that runs can be compressed.
 */
function splitOutcomes(
  { family, design, sequences }: Generator,
  { columns, missing, deadline }: RowValues,
): { outcomes: Combinations; inCells: Float64Array[] } {
  const delays = (family.delays ?? []).flatMap((name) => [columns[name], missing[name]]);
  const inCells = [...delays, deadline].filter((values) => values !== undefined);
  const { codes, examples } = design.outcomes;
  if (sequences || !inCells.length) return { outcomes: design.outcomes, inCells: [] };
  const outcomes = combine(
    [{ levels: examples.map(String), codes }, ...inCells.map(asFactor)],
    codes.length,
  );
  return outcomes.examples.length > LIMITS.cells
    ? { outcomes: design.outcomes, inCells: [] }
    : { outcomes, inCells };
}

export function buildLikelihood(generator: Generator): TracedLikelihood {
  const { experiment, design, family, conventions, sequences } = generator;
  const values = rowValues(generator);
  const { outcomes, inCells } = splitOutcomes(generator, values);
  const slots = buildSlots({ ...design, outcomes }, experiment.response);
  const inputs = new Inputs(slots, inCells);
  const outputsWith = densityTracer(generator, slots, values, inputs);
  let integrates = false;
  const exact = outputsWith((count) => {
    integrates = true;
    return count;
  });
  const rough = (integrates ? COARSER : []).map((share) =>
    outputsWith((count) => Math.ceil(share * count)),
  );
  const { graphs, parameters } = inputs.graphs([exact, ...rough]);
  const [density, ...coarser] = graphs;

  const { columns } = inputs;
  const layout = { outcomes, parameters, columns, effects: design.effects.length };
  const trials = sequences
    ? orderTrials(experiment.subject, sequences.rows.flat(), layout)
    : collectTrials(experiment.subject, layout);
  const likelihood = {
    kind: 'traced',
    density,
    trials,
    ...(coarser.length > 0 && { coarser }),
  } as const;
  if (family.kind === 'choice') return likelihood;

  const onsetSlots = slots.slots.filter(({ parameter }) => parameter.onset);
  const inputOf = (entries: Entry[]): number =>
    parameters.findIndex((other) => other.every((entry, i) => entry === entries[i]));
  const onsets = new Map(onsetSlots.map(({ level, slopes }) => [inputOf(level), slopes]));
  onsets.delete(-1);
  const slopes = [...onsets.values()].map((own) =>
    own
      .filter(({ learnt }) => !learnt)
      .map(({ entries, product }) => ({
        parameter: inputOf(entries),
        column: columns.indexOf(slots.products[product]),
      })),
  );
  const times = {
    onsets: [...onsets.keys()],
    ...(slopes.flat().length > 0 && { slopes }),
    link: onsetSlots[0]?.parameter.link ?? 'log',
    passable: Boolean(generator.floor || generator.range || family.passable?.(conventions)),
    ...(columns.length > 1 && { compressible: false as const }),
  };
  return { ...likelihood, times };
}
