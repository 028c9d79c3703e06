import type { Launch, Routine, Statement, TracedSubjects } from './routine.js';

/**
 * About how many operations a launch takes. It follows the middle part, and takes every turn of a
 * loop to cost as much as the first.
 */
export function launchCost(routine: Routine, launch: Launch, likelihood?: TracedSubjects): number {
  const variables = new Int32Array(routine.variables);
  variables[0] = launch.parts >> 1;

  function cost(statement: Statement): number {
    switch (statement.kind) {
      case 'assign':
        return statement.graph.nodes.length;
      case 'uniforms':
        return 10 * statement.count;
      case 'loop':
        return variables[statement.count] && variables[statement.count] * total(statement.body);
      case 'integer':
        variables[statement.variable] = statement.value;
        return 0;
      case 'lookup': {
        const { array, offset, strides } = routine.places[statement.place];
        const at = strides.reduce(
          (sum, [variable, stride]) => sum + variables[variable] * stride,
          offset,
        );
        variables[statement.variable] = launch.tables[routine.arrays[array].name][at];
        return 0;
      }
      case 'likelihood': {
        const { subjectStart, runStart } = likelihood!.trials;
        const subject = variables[statement.subject];
        const rows = runStart[subjectStart[subject + 1]] - runStart[subjectStart[subject]];
        return rows * likelihood!.density.nodes.length;
      }
    }
  }
  const total = (body: Statement[]): number =>
    body.reduce((sum, statement) => sum + cost(statement), 0);
  return launch.lanes * launch.parts * total(routine.body);
}
