import type { Launch, Routine, Statement, TracedSubjects } from './routine.js';

/** The statements that one lane runs in all parts, weighted. A loop's first turn stands for the rest. */
function countStatements(
  routine: Routine,
  { parts, tables }: Launch,
  weight: (statement: Statement, variables: Int32Array) => number,
): number {
  const variables = new Int32Array(routine.variables);

  function count(statement: Statement): number {
    if (statement.kind === 'loop')
      return variables[statement.count] && variables[statement.count] * total(statement.body);
    if (statement.kind === 'integer') variables[statement.variable] = statement.value;
    if (statement.kind === 'lookup') {
      const { array, offset, strides } = routine.places[statement.place];
      const at = strides.reduce(
        (sum, [variable, stride]) => sum + variables[variable] * stride,
        offset,
      );
      variables[statement.variable] = tables[routine.arrays[array].name][at];
    }
    return weight(statement, variables);
  }
  const total = (body: Statement[]): number =>
    body.reduce((sum, statement) => sum + count(statement), 0);
  let sum = 0;
  for (; variables[0] < parts; variables[0]++) sum += total(routine.body);
  return sum;
}

/** About how many operations one evaluation of a subject's likelihood takes. */
export function likelihoodCost({ density, trials }: TracedSubjects, subject: number): number {
  const { subjectStart, runStart } = trials;
  const rows = runStart[subjectStart[subject + 1]] - runStart[subjectStart[subject]];
  return rows * density.nodes.length;
}

/** About how many operations a launch takes. */
export const launchCost = (routine: Routine, launch: Launch, likelihood?: TracedSubjects): number =>
  launch.lanes *
  countStatements(routine, launch, (statement, variables) => {
    if (statement.kind === 'assign') return statement.graph.nodes.length;
    if (statement.kind === 'uniforms') return 10 * statement.count;
    return statement.kind === 'likelihood'
      ? likelihoodCost(likelihood!, variables[statement.subject])
      : 0;
  });

/** About how many likelihoods each lane of a launch evaluates. */
export const likelihoodCount = (routine: Routine, launch: Launch): number =>
  countStatements(routine, launch, ({ kind }) => Number(kind === 'likelihood'));
