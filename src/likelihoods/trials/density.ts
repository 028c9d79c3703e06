/** A family's density with the links, bounds, floor and contaminants around it, traced. */
import type { DensityGraph } from '../../../kernels/device.js';
import {
  type Expr,
  lift,
  log,
  max,
  type Operand,
  select,
  sum,
  trace,
} from '../../../kernels/expression/expr.js';
import { logAddExp, logNormalCdf } from '../../../kernels/expression/functions.js';
import { InputError } from '../../errors.js';
import type { Conventions, Trial, TrialFamily } from '../families/family.js';
import { inverseLink } from '../../populations/normal/links.js';
import { SHARE } from './parameters.js';
import type { Entry, Slot, Slots } from './slots.js';

export interface DensityOptions {
  family: TrialFamily;
  conventions: Conventions;
  floor: number;
  /** The times over which contaminants are uniform. */
  range?: number[];
  responses: number;
}

export interface TracedDensity {
  /** Its columns are the time, the family's own columns, then the products of covariates. */
  density: DensityGraph;
  /** [the graph's parameters, outcomes] */
  inputs: Entry[][];
  /** The graph's parameters that are non-decision times. */
  onsets: number[];
}

const constantOf = ({ level }: Slot): number | undefined =>
  level.every((entry) => entry === level[0]) ? level[0].constant : undefined;

function callFamily(family: TrialFamily, trial: Trial): Expr {
  try {
    return lift(family.logDensity(trial));
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(`The logDensity of ${family.name} failed. ${String(error)}`, {
      cause: error,
    });
  }
}

/** (1 − share) f + share / (range × responses), with the share given on the probit scale. */
function contaminate(logDensity: Expr, probit: Expr, rt: Expr, options: DensityOptions): Expr {
  const [low, high] = options.range!;
  const logUniform = logNormalCdf(probit).sub(log((high - low) * options.responses));
  const inside = rt.greaterEqual(low).and(rt.lessEqual(high));
  return logAddExp(
    logDensity.add(logNormalCdf(probit.neg())),
    select(inside, logUniform, -Infinity),
  );
}

export function traceDensity(
  { slots, response, products }: Slots,
  options: DensityOptions,
): TracedDensity {
  const { family, conventions, floor } = options;
  const ownColumns = family.columns ?? [];
  // Lists that are equal in every cell are one input, such as a threshold that accumulators share.
  const candidates: Entry[][] = [];
  function inputOf(entries: Entry[]): number {
    const index = candidates.findIndex((other) => other.every((entry, i) => entry === entries[i]));
    return index < 0 ? candidates.push(entries) - 1 : index;
  }
  const most = slots.reduce((count, { slopes }) => count + 1 + slopes.length, 1);

  const graph = trace(
    { parameter: most, column: 1 + ownColumns.length + products.length },
    ({ parameter, column }) => {
      const [rt] = column;
      const linear = (slot: Slot): Expr =>
        constantOf(slot) !== undefined
          ? lift(slot.level[0].weights.at(-1)!)
          : sum([
              parameter[inputOf(slot.level)],
              ...slot.slopes.map(({ product, entries }) =>
                parameter[inputOf(entries)].mul(column[1 + ownColumns.length + product]),
              ),
            ]);
      const natural = (slot: Slot): Expr =>
        lift(constantOf(slot) ?? inverseLink(slot.parameter.link, linear(slot)));
      const valuesAt = (position?: number): Record<string, Expr> =>
        Object.fromEntries(
          slots
            .filter(
              (slot) => slot.parameter.name !== SHARE && (slot.position ?? position) === position,
            )
            .map((slot) => [slot.parameter.name, natural(slot)]),
        );

      let logDensity: Operand = callFamily(family, {
        parameters: valuesAt(),
        accumulators: Array.from(
          { length: family.kind === 'race' ? options.responses : 0 },
          (_, i) => valuesAt(i),
        ),
        columns: Object.fromEntries(ownColumns.map((name, i) => [name, column[1 + i]])),
        conventions,
        rt,
        response: parameter[inputOf(response)],
      });
      const share = slots.find((slot) => slot.parameter.name === SHARE);
      if (share && constantOf(share) !== 0)
        logDensity = contaminate(logDensity, linear(share), rt, options);
      if (floor > 0) logDensity = max(logDensity, Math.log(floor));
      const limits = slots.flatMap((slot) => {
        const { min: least, max: greatest } = slot.parameter;
        if (constantOf(slot) !== undefined) return [];
        return [
          ...(least > -Infinity ? [natural(slot).less(least)] : []),
          ...(greatest < Infinity ? [natural(slot).greater(greatest)] : []),
        ];
      });
      return [
        limits.length
          ? select(
              limits.reduce((a, b) => a.or(b)),
              -Infinity,
              logDensity,
            )
          : logDensity,
      ];
    },
  );

  // An input that the family never reads, as the LBA's response, must not keep cells apart.
  const used: number[] = [];
  const nodes = graph.nodes.map((node) =>
    node.op === 'input' && node.source === 'parameter'
      ? { ...node, index: used.push(node.index) - 1 }
      : node,
  );
  const onsets = slots.filter((slot) => slot.parameter.onset).map(({ level }) => inputOf(level));
  return {
    density: { ...graph, nodes, inputs: { ...graph.inputs, parameter: used.length } },
    inputs: used.map((index) => candidates[index]),
    onsets: used.flatMap((index, input) => (onsets.includes(index) ? input : [])),
  };
}
