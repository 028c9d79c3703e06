import { InputError } from '../../errors.js';
import type { WeightedDraws } from '../../diagnostics/expectation.js';
import type { Result, StoredDraws } from './result.js';

const toBase64 = (array: Float32Array | Int32Array): string =>
  Buffer.from(array.buffer, array.byteOffset, array.byteLength).toString('base64');

export function storeDraws(draws: WeightedDraws, parameters: string[]): StoredDraws {
  return {
    count: draws.weights.length,
    parameters,
    values: toBase64(new Float32Array(draws.values)),
    weights: toBase64(new Float32Array(draws.weights)),
    blocks: toBase64(draws.blocks),
  };
}

/** The posterior sample that a result holds, for expectations and for reweighting. */
export function weightedDraws(result: Result): WeightedDraws & { parameters: string[] } {
  const { draws, name } = result;
  if (!draws) {
    throw new InputError(
      `The result ${name} holds no draws, since --json leaves them out. Store it with --out FILE.`,
    );
  }
  const damaged = (): InputError =>
    new InputError(`The draws in the result ${name} are damaged. Estimate it again.`);
  const unpack = (text: string, length: number): ArrayBuffer => {
    const bytes = new Uint8Array(Buffer.from(text, 'base64'));
    if (bytes.length !== 4 * length) throw damaged();
    return bytes.buffer;
  };
  const { count, parameters } = draws;
  const values = new Float32Array(unpack(draws.values, count * parameters.length));
  const weights = new Float32Array(unpack(draws.weights, count));
  const blocks = new Int32Array(unpack(draws.blocks, count));
  const blockCount = result.diagnostics.blocks;
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  if (!(Math.abs(total - 1) < 1e-3) || blocks.some((block) => block < 0 || block >= blockCount)) {
    throw damaged();
  }
  return {
    parameters,
    values: new Float64Array(values),
    weights: Float64Array.from(weights, (weight) => weight / total),
    blocks,
    blockCount,
  };
}
