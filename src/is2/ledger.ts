import type { Rescues } from '../numerics/linear.js';
import type { Random } from '../numerics/random.js';

/** What some work has cost, and how often it was rescued. Each task keeps its own. */
export interface Ledger extends Rescues {
  trialEvaluations: number;
  /** Arithmetic operations, roughly. Tuning goes by these, since a clock would differ between runs. */
  operations: number;
}

/** What every task has: its own random numbers, and its own account of the work. */
export interface TaskContext {
  random: Random;
  ledger: Ledger;
  /** About how many tasks like this one are asked for at once, for `Launch.together`. */
  together?: number;
}

export const emptyLedger = (): Ledger => ({ trialEvaluations: 0, operations: 0, ridges: 0 });

export function addLedger(total: Ledger, part: Ledger): void {
  for (const key of ['trialEvaluations', 'operations', 'ridges'] as const) total[key] += part[key];
}
