import { trace } from './expression/expr.js';
import { tangents } from './expression/grad.js';
import type { Graph } from './expression/graph.js';
import { inline } from './expression/lower.js';
import type { TracedSubjects } from './routine/routine.js';

/**
 * A likelihood whose effects are the given one's followed by a direction, and whose "log likelihood"
 * is the derivative of the given one along that direction. It is a density like any other, so every
 * device runs it. A state's derivative is carried from row to row as more state.
 */
export function directionalDerivative({ density, trials }: TracedSubjects): TracedSubjects {
  const { parameter: parameters, column: columns, state: states = 0 } = density.inputs;
  const inputs = { parameter: 2 * parameters, column: columns, state: 2 * states };
  const derivative = trace(inputs, ({ parameter, column, state }) => {
    const at = { parameter: parameter.slice(0, parameters), column, state: state.slice(0, states) };
    const outputs = inline(density as Graph<keyof typeof at>, at);
    const [slope, ...stateSlopes] = tangents(
      outputs,
      [...at.parameter, ...at.state],
      [...parameter.slice(parameters), ...state.slice(states)],
    );
    return [slope, ...outputs.slice(1), ...stateSlopes];
  });

  // A parameter is linear in the effects, so its change is the same sum over the direction.
  const { effects } = trials;
  const width = 2 * effects + 1;
  const rows = trials.design.length / (effects + 1);
  const design = new Float64Array(2 * rows * width);
  for (let row = 0; row < rows; row++) {
    const slopes = trials.design.subarray(row * (effects + 1), row * (effects + 1) + effects);
    const at = (row + parameters * Math.floor(row / parameters)) * width;
    design.set(slopes, at);
    design[at + width - 1] = trials.design[row * (effects + 1) + effects];
    design.set(slopes, at + parameters * width + effects);
  }
  return { density: derivative, trials: { ...trials, design, effects: 2 * effects } };
}
