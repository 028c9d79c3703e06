import { dependsOn } from '../expression/lower.js';
import type { TiledProgram } from '../tiling/device.js';
import { statements } from './wgsl.js';

/** Every shader is given these. A lane is one particle of one group. */
export interface Sizes {
  groups: number;
  particles: number;
  lanes: number;
  /** 0 if every group has the same points, and otherwise `particles`. */
  pointStride: number;
  /** A subject's chunks are summed in slices, each on a thread of its own. */
  slices: number;
  sliceChunks: number;
  draws: number;
}

/** `body` runs once for each `index`, reads the buffers named in `inputs` and writes `result`. */
export interface Shader {
  inputs: string[];
  body: string;
}

const numbered = (count: number, line: (i: number) => string): string =>
  Array.from({ length: count }, (_, i) => line(i)).join('\n');

/** A thread for each lane. The result, Made, is [outputs of the particle graph, lanes]. */
export function particleShader({ particle }: TiledProgram): Shader {
  const lines = statements(particle, {
    point: (i) => `Points[point * ${particle.inputs.point} + ${i}]`,
    group: (i) => `Values[group * ${particle.inputs.group} + ${i}]`,
  });
  return {
    inputs: ['Points', 'Values'],
    body: `
      let group = index / uniforms.particles;
      let point = group * uniforms.pointStride + index % uniforms.particles;
      ${lines.join('\n')}
      ${particle.outputs.map((node, i) => `result[${i} * uniforms.lanes + index] = v${node};`).join('\n')}`,
  };
}

/** The fused density, summed over a slice of trials: [slices, lanes]. Spans is [groups, 2]. */
export function densityShader({ chunks: { density, width } }: TiledProgram): Shader {
  const { cell: cellInputs, column: columns, state } = density.inputs;
  const lines = statements(density, {
    effect: (i) => `Made[${i} * uniforms.lanes + lane]`,
    cell: (i) => `Cells[chunk * ${cellInputs} + ${i}]`,
    column: (i) => `Rows[row + ${i * width}]`,
    state: (i) => `state${i}`,
  });
  const [perCell, perRow] = [dependsOn(density, 'cell'), dependsOn(density, 'column', 'state')];
  const depth = (level: number): string =>
    lines.filter((_, i) => (perRow[i] ? 2 : Number(perCell[i])) === level).join('\n');
  return {
    inputs: ['Made', 'Spans', 'Rows', 'Cells'],
    body: `
      let lane = index % uniforms.lanes;
      let group = lane / uniforms.particles;
      let first = Spans[2 * group] + index / uniforms.lanes * uniforms.sliceChunks;
      let end = min(first + uniforms.sliceChunks, Spans[2 * group + 1]);
      ${depth(0)}
      ${numbered(state, (i) => `var state${i} = 0f;`)}
      var total = 0f;
      for (var chunk = first; chunk < end; chunk++) {
        ${depth(1)}
        let start = chunk * ${(columns + 1) * width};
        var sum = 0f;
        for (var row = start; row < start + ${width}; row++) {
          let count = Rows[row + ${columns * width}];
          if (count == 0f) { break; }
          ${depth(2)}
          sum += count * v${density.outputs[0]};
          ${numbered(state, (i) => `state${i} = v${density.outputs[i + 1]};`)}
        }
        total += sum;
      }
      result[index] = total;`,
  };
}

/** The log weights: [lanes]. */
export const weightShader = ({ effects }: TiledProgram): Shader => ({
  inputs: ['Made', 'Sums'],
  body: `
    var total = 0f;
    for (var slice = 0; slice < uniforms.slices; slice++) {
      total += Sums[slice * uniforms.lanes + index];
    }
    result[index] = total + Made[${effects} * uniforms.lanes + index];`,
});

/** Each group's largest finite log weight: [groups]. */
export const offsetShader: Shader = {
  inputs: ['Weights'],
  body: `
    var largest = -1e30f;
    for (var i = 0; i < uniforms.particles; i++) {
      let weight = Weights[index * uniforms.particles + i];
      if (isFinite(weight)) { largest = max(largest, weight); }
    }
    result[index] = largest;`,
};

/**
 * Log means and variances, [groups, draws, 2], in one pass that rescales its sums at each new
 * largest weight. The product of features and coefficients is never stored.
 */
export const momentShader = ({ effects }: TiledProgram, features: number): Shader => ({
  inputs: ['Weights', 'Offsets', 'Made', 'Coefficients'],
  body: `
    let group = index / uniforms.draws;
    let offset = Offsets[group];
    ${numbered(features, (f) => `let c${f} = Coefficients[index % uniforms.draws * ${features} + ${f}];`)}
    var largest = -3e38f;
    var sum = 0f;
    var squares = 0f;
    var fault = false;
    for (var lane = group * uniforms.particles; lane < (group + 1) * uniforms.particles; lane++) {
      let weight = Weights[lane];
      var x = weight - offset;
      ${numbered(features, (f) => `x += c${f} * Made[${effects + 1 + f} * uniforms.lanes + lane];`)}
      if (isZeroWeight(weight) | isZeroWeight(x)) { continue; }
      fault |= !isFinite(weight) | !isFinite(x);
      let ratio = exp(-min(abs(x - largest), 200f));
      let above = x > largest;
      sum = select(sum + ratio, sum * ratio + 1f, above);
      squares = select(squares + ratio * ratio, squares * ratio * ratio + 1f, above);
      largest = max(largest, x);
    }
    let count = f32(uniforms.particles);
    var logMean = -uniforms.INFINITY;
    var variance = 1f;
    if (sum > 0f) {
      logMean = largest + log(sum / count);
      variance = max(squares / (sum * sum) - 1f / count, 0f);
    }
    result[2 * index] = select(logMean, uniforms.NAN, fault);
    result[2 * index + 1] = select(variance, uniforms.NAN, fault);`,
});

/** Sums the moments over the groups: [draws, 2]. */
export const totalShader: Shader = {
  inputs: ['Moments'],
  body: `
    var total = 0f;
    for (var group = 0; group < uniforms.groups; group++) {
      total += Moments[2 * group * uniforms.draws + index];
    }
    result[index] = total;`,
};
