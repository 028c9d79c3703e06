/** A routine as numbered steps of a shader. A step ends where a loop turns or a likelihood is needed. */
import { lower } from '../expression/lower.js';
import { UNIFORM_STEP } from '../routine/random.js';
import {
  arrayNamed,
  type Routine,
  type Statement,
  type TracedSubjects,
} from '../routine/routine.js';
import { PIECE, pieceWords, real, Slots, store, whole, word } from './layout.js';
import { likelihoodCode } from './likelihood-shader.js';
import { FRAME, mainShader, STEP } from './main-shader.js';
import { ITERATION_COST, statements } from './wgsl.js';

export interface RoutineShader {
  code: string;
  /** The words that a lane holds, and the first slot of each of the routine's arrays. */
  slots: number;
  arraySlots: number[];
  /** The contents of the `data` buffer. */
  data: Uint32Array;
  /** The threads of each lane. */
  team: number;
  /** The operations of the longest step. */
  longestStep: number;
}

interface Step {
  number: number;
  lines: string[];
  cost: number;
}

/** The generator of `routine/random.ts`. */
const RANDOM = `
  fn firstState(seeds: vec4u, part: i32) -> vec4u {
    var bits = seeds + (4 * u32(part) + vec4u(1, 2, 3, 4)) * 0x9e3779b9u;
    bits = (bits ^ (bits >> vec4u(16))) * 0x85ebca6bu;
    bits = (bits ^ (bits >> vec4u(13))) * 0xc2b2ae35u;
    return bits ^ (bits >> vec4u(16));
  }
  fn uniformOf(s: vec4u) -> f32 { return (f32((s.x + s.w) >> 9) + 0.5) * ${UNIFORM_STEP}; }
  fn nextState(s: vec4u) -> vec4u {
    let z = s.z ^ s.x;
    let w = s.w ^ s.y;
    return vec4u(s.x ^ w, s.y ^ z, z ^ (s.y << 9), (w << 11) | (w >> 21));
  }`;

const FOUR = [0, 1, 2, 3];

export function routineShader(routine: Routine, source?: TracedSubjects): RoutineShader {
  const { arrays, places } = routine;
  const slots = new Slots();
  const [, randomSlot, variableSlot] = [FRAME.length, 4, routine.variables].map((length) =>
    slots.take(length),
  );
  const arraySlots = arrays.map(({ kind, length }) => slots.take(kind === 'input' ? 0 : length));
  const [effects, answer] = ['effects', 'logLikelihood'].map(
    (name) => arraySlots[arrayNamed(routine, name)],
  );
  const likelihood =
    source && answer !== undefined ? likelihoodCode(source, slots, { effects, answer }) : undefined;

  const steps: Step[] = [];
  const addStep = (): Step =>
    steps[steps.push({ number: steps.length, lines: [], cost: ITERATION_COST }) - 1];
  let current = addStep();

  /** What the statement that is being written reads once, before it stores anything. */
  const bindings = new Map<string, string>();
  const bind = (name: string, value: string): string => (bindings.set(name, value), name);
  const variable = (i: number): string =>
    i ? bind(`i${i}`, whole(word(variableSlot + i))) : 'part';

  function add(code: string, cost = 1): void {
    const lets = [...bindings].map(([name, value]) => `let ${name} = ${value};`);
    bindings.clear();
    current.lines.push(`{ ${lets.join(' ')}\n${code} }`);
    current.cost += cost;
  }

  /** The word at a place, or so many entries after it. */
  function entry(place: number, further?: string): string {
    const { array, offset, strides } = places[place];
    const { kind, length } = arrays[array];
    const terms = strides.map(([i, stride]) => `${variable(i)} * ${stride}`).concat(further ?? []);
    if (kind !== 'table' && kind !== 'input') {
      const slot = arraySlots[array] + offset;
      return word(terms.length ? [slot, ...terms].join(' + ') : slot);
    }
    const address = whole(`given[piece + ${PIECE.arrays + array}]`);
    const start = bind(`a${array}`, kind === 'table' ? address : `${address} + lane * ${length}`);
    return `${kind === 'table' ? 'tables' : 'given'}[${[start, ...terms, offset].join(' + ')}]`;
  }

  const saveRandom = FOUR.map((i) => `${word(randomSlot + i)} = state[${i}];`).join(' ');

  function write(statement: Statement): void {
    switch (statement.kind) {
      case 'assign': {
        const graph = lower(statement.graph, 'float32');
        const lines = [
          ...statements(graph, { place: (place) => real(entry(place)) }),
          ...graph.outputs.map(
            (node, i) => `${entry(statement.writes[i])} = bitcast<u32>(v${node});`,
          ),
        ];
        return add(lines.join('\n'), lines.length);
      }
      case 'integer':
        return add(store(variableSlot + statement.variable, `${statement.value}i`));
      case 'lookup':
        return add(
          store(variableSlot + statement.variable, `i32(${real(entry(statement.place))})`),
        );
      case 'uniforms':
        return add(
          `var state = vec4u(${FOUR.map((i) => word(randomSlot + i))});
          for (var k = 0; k < ${statement.count}; k++) {
            ${entry(statement.place, 'k')} = bitcast<u32>(uniformOf(state));
            state = nextState(state);
          }
          ${saveRandom}`,
          statement.count * ITERATION_COST,
        );
      case 'loop': {
        const [body, after] = [addStep(), addStep()];
        const goOnFrom = (index: string): void =>
          add(`let index = ${index}; ${store(variableSlot + statement.variable, 'index')}
            step = select(${after.number}, ${body.number}, index < ${variable(statement.count)});`);
        goOnFrom('0i');
        current = body;
        statement.body.forEach(write);
        goOnFrom(`${variable(statement.variable)} + 1`);
        current = after;
        return;
      }
      case 'likelihood': {
        const after = addStep();
        add(`${likelihood!.start(variable(statement.subject))}
          ${word(FRAME.next)} = ${after.number}; step = ${STEP.summing};`);
        current = after;
      }
    }
  }

  // Memory starts as zeros, which is step 0 and an empty total.
  add(`let seeds = ${whole(`given[piece + ${PIECE.seeds}]`)} + 4 * lane;
    let state = firstState(vec4u(${FOUR.map((i) => `given[seeds + ${i}]`)}), part);
    ${saveRandom}`);
  routine.body.forEach(write);
  add(`step = ${STEP.ended};`);

  const cases = steps.map(
    ({ number, lines, cost }) => `case ${number}: { ${lines.join('\n')} spent += ${cost}; }`,
  );
  return {
    code: RANDOM + mainShader(cases, pieceWords(routine), likelihood),
    slots: slots.count,
    arraySlots,
    data: likelihood?.data ?? new Uint32Array(1),
    team: likelihood?.team ?? 1,
    longestStep: Math.max(likelihood?.turnCost ?? 0, ...steps.map(({ cost }) => cost)),
  };
}
