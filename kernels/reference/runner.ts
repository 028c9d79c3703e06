/** Routines as float64 JavaScript, one lane at a time. */
import { lower } from '../expression/lower.js';
import { nextUniform, stateWord } from '../routine/random.js';
import {
  arrayNamed,
  emptyResults,
  type Routine,
  type Runner,
  type Statement,
  type SubjectLikelihood,
} from '../routine/routine.js';
import { generate, statements, tracedLogLikelihood } from './evaluate.js';

type Lane = (
  arrays: Float64Array[],
  part: number,
  uniform: () => number,
  likelihood: (subject: number) => void,
) => void;

function compile({ arrays, places, variables, body }: Routine): Lane {
  const functions: string[] = [];
  function entry(place: number, extra = '0'): string {
    const { array, offset, strides } = places[place];
    const terms = strides.map(([variable, stride]) => `i${variable} * ${stride}`);
    return `a${array}[${[offset, extra, ...terms].join(' + ')}]`;
  }
  function source(statement: Statement): string {
    switch (statement.kind) {
      case 'assign': {
        // V8 optimises only functions of a modest size, so each statement is one of its own.
        const graph = lower(statement.graph, 'float64');
        const lines = [
          ...statements(graph, (_, place) => entry(place)),
          ...graph.outputs.map((node, i) => `${entry(statement.writes[i])} = v${node};`),
        ];
        return `f${functions.push(`function f${functions.length}() {${lines.join('\n')}}`) - 1}();`;
      }
      case 'loop': {
        const i = `i${statement.variable}`;
        const inner = statement.body.map(source).join('\n');
        return `for (${i} = 0; ${i} < i${statement.count}; ${i}++) {${inner}}`;
      }
      case 'integer':
        return `i${statement.variable} = ${statement.value};`;
      case 'lookup':
        return `i${statement.variable} = ${entry(statement.place)} | 0;`;
      case 'uniforms':
        return `for (let k = 0; k < ${statement.count}; k++) ${entry(statement.place, 'k')} = uniform();`;
      case 'likelihood':
        return `likelihood(i${statement.subject});`;
    }
  }
  const main = body.map(source);
  const names = arrays.map((_, i) => `a${i}`);
  return generate<() => Lane>('', [
    `let ${[...names, ...Array.from({ length: variables }, (_, i) => `i${i} = 0`)]};`,
    ...functions,
    `return (arrays, part, uniform, likelihood) => { [${names}] = arrays; i0 = part;`,
    ...main,
    '};',
  ])();
}

export function referenceRunner(routine: Routine, likelihood?: SubjectLikelihood): Runner {
  const runLane = compile(routine);
  const logLikelihood =
    typeof likelihood === 'object'
      ? tracedLogLikelihood(likelihood.density, likelihood.trials)
      : likelihood;
  const state = new Int32Array(4);
  const uniform = (): number => nextUniform(state);
  return {
    async run(launch) {
      const { lanes, parts, tables, inputs, seeds, offsets } = launch;
      const results = emptyResults(routine, launch);
      const arrays = routine.arrays.map(({ kind, name, length }) =>
        kind === 'table' ? tables[name] : new Float64Array(length),
      );
      const [effects, answer] = ['effects', 'logLikelihood'].map(
        (name) => arrays[arrayNamed(routine, name)],
      );
      const evaluate = (subject: number): void => {
        answer[0] = logLikelihood!(subject, effects) - (offsets?.[subject] ?? 0);
      };
      for (let part = 0; part < parts; part++) {
        for (let lane = 0; lane < lanes; lane++) {
          routine.arrays.forEach(({ kind, name, length }, i) => {
            if (kind === 'total' && lane === 0) arrays[i].fill(0);
            if (kind === 'input') arrays[i] = inputs[name].subarray(lane * length);
          });
          for (let word = 0; word < 4; word++)
            state[word] = stateWord(seeds?.[4 * lane + word] ?? 0, part, word);
          runLane(arrays, part, uniform, evaluate);
          routine.arrays.forEach(({ kind, name, length }, i) => {
            results[name]?.set(arrays[i], (kind === 'total' ? part : part * lanes + lane) * length);
          });
        }
      }
      return results;
    },
    dispose() {},
  };
}
