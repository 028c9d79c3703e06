import { expression, type Expr, type TrialFamily } from 'is-squared';

const { abs, min, pow, select, softplus } = expression;

/** Prospect theory for an even gamble against a certain amount. The second response is to gamble. */
export default {
  name: 'prospect',
  kind: 'choice',
  parameters: { rho: {}, lambda: {}, beta: {} },
  columns: ['gain', 'loss', 'cert'],

  logDensity({ parameters: { rho, lambda, beta }, columns: { gain, loss, cert }, response }) {
    // An absurd rho would overflow float32, and infinity less infinity is NaN.
    const worth = (amount: Expr): Expr => min(pow(abs(amount), rho), 1e30);
    const gamble = worth(gain).sub(worth(loss).mul(lambda)).mul(0.5);
    const logOdds = gamble.sub(worth(cert)).mul(beta);
    return softplus(select(response.greater(0), logOdds.neg(), logOdds)).neg();
  },

  simulate({ parameters: { rho, lambda, beta }, columns: { gain, loss, cert } }, random) {
    const logOdds = beta * (0.5 * (gain ** rho - lambda * Math.abs(loss) ** rho) - cert ** rho);
    return { response: Number(random.uniform() < 1 / (1 + Math.exp(-logOdds))) };
  },
} satisfies TrialFamily;
