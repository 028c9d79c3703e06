import { expression, type TrialFamily } from 'is-squared';

const { select, softplus } = expression;

/** A habit is a running mean of past choices, coded ∓1, and it sways the next one. */
export default {
  name: 'habit',
  kind: 'choice',
  parameters: { strength: { link: 'identity' }, speed: { link: 'probit' } },
  state: { habit: 0 },

  logDensity({ parameters: { strength }, state: { habit }, response }) {
    const side = select(response.greater(0), 1, -1);
    return softplus(strength.mul(habit).mul(side).neg()).neg();
  },

  update({ parameters: { speed }, state: { habit }, response }) {
    const side = select(response.greater(0), 1, -1);
    return { habit: habit.add(side.sub(habit).mul(speed)) };
  },

  simulate({ parameters: { strength }, state: { habit } }, random) {
    return { response: Number(random.uniform() < 1 / (1 + Math.exp(-strength * habit))) };
  },
} satisfies TrialFamily;
