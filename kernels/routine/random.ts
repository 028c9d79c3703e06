/**
 * Each lane of each part has its own xoshiro128+ generator (Blackman and Vigna, 2021), so all devices
 * draw the same numbers. A uniform is (the top 23 bits + ½) / 2²³, which float32 holds exactly.
 */

/** MurmurHash3's finaliser, a bijection of 32 bits in which every bit moves every other. */
function scramble(bits: number): number {
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}

/** Word `word` of a generator's first state, from that word of the lane's seed. */
export const stateWord = (seed: number, part: number, word: number): number =>
  scramble(seed + Math.imul(4 * part + word + 1, 0x9e3779b9));

export const UNIFORM_STEP = 2 ** -23;

/** Moves the state on. */
export function nextUniform(state: Int32Array): number {
  const bits = (state[0] + state[3]) >>> 9;
  const shifted = state[1] << 9;
  state[2] ^= state[0];
  state[3] ^= state[1];
  state[1] ^= state[2];
  state[0] ^= state[3];
  state[2] ^= shifted;
  state[3] = (state[3] << 11) | (state[3] >>> 21);
  return (bits + 0.5) * UNIFORM_STEP;
}
