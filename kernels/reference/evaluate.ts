import type { Graph } from '../expression/graph.js';
import { INFIX } from '../expression/infix.js';
import { dependsOn, lower, type LoweredGraph } from '../expression/lower.js';
import type { DensityGraph, Trials } from '../device.js';

/** One JavaScript statement for each node. `read` gives the source text of an input. */
export function statements(
  graph: LoweredGraph,
  read: (source: string, index: number) => string,
): string[] {
  const expression = (node: LoweredGraph['nodes'][number]): string => {
    if (node.op === 'constant') return String(node.value);
    if (node.op === 'input') return read(node.source, node.index);
    const args = node.args.map((arg) => `v${arg}`);
    if (node.op === 'neg') return `-${args[0]}`;
    if (node.op === 'select') return `${args[0]} ? ${args[1]} : ${args[2]}`;
    return node.op in INFIX ? args.join(` ${INFIX[node.op]} `) : `Math.${node.op}(${args})`;
  };
  return graph.nodes.map((node, i) => `const v${i} = ${expression(node)};`);
}

// The constants are passed in, since a global is slow to look up in a sandbox.
export const generate = <F>(parameters: string, body: string[]): F =>
  new Function('Math', 'Infinity', `return (${parameters}) => {\n${body.join('\n')}\n};`)(
    Math,
    Infinity,
  );

export type Evaluator<Source extends string> = (
  inputs: Record<Source, ArrayLike<number>>,
  outputs: Float64Array,
) => void;

/** The graph as a float64 function, which writes into `outputs`. */
export function evaluator<Source extends string>(graph: Graph<Source>): Evaluator<Source> {
  const lowered = lower(graph, 'float64');
  return generate('inputs, outputs', [
    ...statements(lowered, (source, index) => `inputs[${JSON.stringify(source)}][${index}]`),
    ...lowered.outputs.map((node, i) => `outputs[${i}] = v${node};`),
  ]);
}

/** `effects` is overwritten after the call. */
export type LogLikelihood = (subject: number, effects: Float64Array) => number;

type RunSum = (
  parameter: Float64Array,
  state: Float64Array,
  trials: Trials,
  from: number,
  to: number,
) => number;

function runSum(density: DensityGraph): RunSum {
  const lowered = lower<'parameter' | 'column'>(density, 'float64');
  const perRow = dependsOn(lowered, 'column', 'state');
  const lines = statements(lowered, (source, index) =>
    source === 'column' ? `rows[row * ${density.inputs.column} + ${index}]` : `${source}[${index}]`,
  );
  return generate('parameter, state, { rows, counts }, from, to', [
    ...lines.filter((_, i) => !perRow[i]),
    'let total = 0;',
    'for (let row = from; row < to; row++) {',
    ...lines.filter((_, i) => perRow[i]),
    `total += counts[row] * v${lowered.outputs[0]};`,
    ...lowered.outputs.slice(1).map((node, i) => `state[${i}] = v${node};`),
    '}',
    'return total;',
  ]);
}

/** The sum of a density over a subject's trials, in float64. */
export function tracedLogLikelihood(density: DensityGraph, trials: Trials): LogLikelihood {
  const sumRun = runSum(density);
  const { subjectStart, runStart, runCell, design } = trials;
  const parameters = new Float64Array(density.inputs.parameter);
  const state = new Float64Array(density.inputs.state ?? 0);
  const width = trials.effects + 1;
  return (subject, effects) => {
    let total = 0;
    state.fill(0);
    for (let run = subjectStart[subject]; run < subjectStart[subject + 1]; run++) {
      for (let p = 0; p < parameters.length; p++) {
        const at = (runCell[run] * parameters.length + p) * width;
        let value = design[at + width - 1];
        for (let e = 0; e < width - 1; e++) {
          if (design[at + e] !== 0) value += design[at + e] * effects[e];
        }
        parameters[p] = value;
      }
      total += sumRun(parameters, state, trials, runStart[run], runStart[run + 1]);
    }
    return total;
  };
}
