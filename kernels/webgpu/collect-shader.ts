/** Moves what launches ask for from the lanes' memory into the buffer that is read back. */
import { COLLECT, COLLECT_WORDS, declarations, real, whole, word } from './layout.js';

export const WORKGROUP = 64;

const field = (name: keyof typeof COLLECT): string => whole(`given[record + ${COLLECT[name]}]`);

const ENTRY = `@compute @workgroup_size(${WORKGROUP})`;
const POSITION = `@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u,
  @builtin(local_invocation_index) member: u32`;

/**
 * The records come first in `given`: those of the outputs, then those of the totals. Each list ends
 * with one that holds only the number of items. A thread copies one number of an output, and a
 * workgroup sums one number of a total over the lanes.
 */
export const COLLECT_SHADER = `${declarations('u32')}
  ${ENTRY} fn outputs(${POSITION}) {
    let item = i32((group.y * groups.x + group.x) * ${WORKGROUP} + member);
    if (item >= ${whole(`given[uniforms.outputs * ${COLLECT_WORDS}]`)}) { return; }
    let record = recordOf(item, 0, uniforms.outputs, ${COLLECT_WORDS});
    let at = item - ${field('firstItem')};
    let base = baseOf(${field('first')} + at / ${field('length')});
    results[${field('to')} + at] = ${word(`${field('slot')} + at % ${field('length')}`)};
  }

  var<workgroup> sums: array<f32, ${WORKGROUP}>;

  ${ENTRY} fn totals(${POSITION}) {
    let item = i32(group.y * groups.x + group.x);
    let start = (uniforms.outputs + 1) * ${COLLECT_WORDS};
    if (item >= ${whole(`given[start + uniforms.totals * ${COLLECT_WORDS}]`)}) { return; }
    let record = recordOf(item, start, uniforms.totals, ${COLLECT_WORDS});
    let at = item - ${field('firstItem')};
    let first = ${field('first')} + at / ${field('length')} * ${field('lanes')};
    var sum = 0f;
    for (var lane = i32(member); lane < ${field('lanes')}; lane += ${WORKGROUP}) {
      let base = baseOf(first + lane);
      sum += ${real(word(`${field('slot')} + at % ${field('length')}`))};
    }
    sums[member] = sum;
    for (var half = ${WORKGROUP / 2}u; half > 0; half /= 2) {
      workgroupBarrier();
      if (member < half) { sums[member] += sums[member + half]; }
    }
    if (member == 0) { results[${field('to')} + at] = bitcast<u32>(sums[0]); }
  }`;
