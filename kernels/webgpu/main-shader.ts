/**
 * The frame around a routine's steps. A driver ends a dispatch that runs for about two seconds, and
 * a routine may run for longer. So a lane keeps all that it holds in memory. It stops when its fuel
 * is spent, and the next dispatch goes on from the same step.
 */
import {
  COLLECT_WORDS,
  declarations,
  LANES,
  PIECE,
  real,
  STATUS,
  store,
  whole,
  word,
} from './layout.js';
import type { LikelihoodCode } from './likelihood-shader.js';
import { HELPERS } from './wgsl.js';

/** What a lane may be at, besides the routine's numbered steps. */
export const STEP = { ended: -1, summing: -2 };

/** The slots of a lane's step, of the step after a likelihood, and of its operations so far. */
export const FRAME = { step: 0, next: 1, operations: 2, length: 3 };

/** Leaders run the steps until each needs a likelihood. Then all threads sum trials for one turn. */
function withTeams(runSteps: string, { share, gather, turnCost }: LikelihoodCode): string {
  const anyAsked = Array.from({ length: LANES }, (_, seat) => `asking[${seat}]`).join(' | ');
  return `
    loop {
      ${runSteps}
      if (member == 0) { asked[seat] = u32(step == ${STEP.summing} && spent < uniforms.fuel); }
      storageBarrier();
      let asking = workgroupUniformLoad(&asked);
      if ((${anyAsked}) == 0) { break; }
      let isAsked = asked[seat] != 0;
      if (isAsked) { ${share} }
      storageBarrier();
      workgroupBarrier();
      if (isAsked && member == 0) {
        ${gather(`step = ${whole(word(FRAME.next))};`)}
        spent += ${turnCost};
      }
    }`;
}

/**
 * A workgroup holds LANES lanes. Its first LANES threads lead them, so that they run in step.
 *
 * @param cases The `case` of each step, which sets the next `step` and adds to `spent`.
 */
export function mainShader(
  cases: string[],
  pieceWords: number,
  likelihood?: LikelihoodCode,
): string {
  const threads = LANES * (likelihood?.team ?? 1);
  const field = (name: keyof typeof PIECE): string => whole(`given[piece + ${PIECE[name]}]`);
  const runSteps = `
    while (step >= 0 && spent < uniforms.fuel) {
      switch step { ${cases.join('\n')} default: {} }
    }`;
  return `${declarations('atomic<u32>')} ${HELPERS}
    var<workgroup> asked: array<u32, ${LANES}>;
    var<workgroup> shares: array<vec2f, ${threads}>;

    @compute @workgroup_size(${threads})
    fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
      let seat = i32(thread % ${LANES});
      let member = i32(thread / ${LANES});
      let position = i32(group.x) * ${LANES} + seat;
      let base = baseOf(position);
      let leads = member == 0 && position < uniforms.lanes && ${whole(word(FRAME.step))} != ${STEP.ended};
      var step = select(${STEP.ended}, ${whole(word(FRAME.step))}, leads);
      var spent = 0;
      let records = (uniforms.outputs + uniforms.totals + 2) * ${COLLECT_WORDS};
      let piece = recordOf(position, records, uniforms.pieces, ${pieceWords});
      let lane = (position - ${field('first')}) % ${field('lanes')};
      let part = (position - ${field('first')}) / ${field('lanes')} + ${field('firstPart')};
      ${likelihood ? withTeams(runSteps, likelihood) : runSteps}
      if (!leads) { return; }
      let operations = ${real(word(FRAME.operations))} + f32(spent);
      ${store(FRAME.step, 'step')} ${store(FRAME.operations, 'operations')}
      if (step == ${STEP.ended} && lane == 0) {
        atomicAdd(&results[${STATUS.ended}], 1);
        atomicMax(&results[${STATUS.operations}], bitcast<u32>(operations));
      }
    }`;
}
