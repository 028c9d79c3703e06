import type { DensityGraph, Trials } from '../../../kernels/device.js';
import type { TracedSubjects } from '../../../kernels/routine/routine.js';
import type { TracedLikelihood } from '../../populations/normal/problem.js';
import { gaussRule } from '../../numerics/quadrature.js';
import { MOST_PASSED } from './onsets.js';

/** How a run of trials is summed up: its `fastest` rows stay, and `nodes` stand for the rest. */
interface Compression {
  fastest: number;
  nodes: number;
}

/** From coarse to fine. */
const COMPRESSIONS: Compression[] = [
  { fastest: 1, nodes: 8 },
  { fastest: 1, nodes: 13 },
  { fastest: 2, nodes: 18 },
  { fastest: 4, nodes: 28 },
  { fastest: 10, nodes: 48 },
];

/** The time up to which a subject's trials may be passed by an onset, and so must stay exact. */
function passedUpTo(trials: Trials, subject: number): number {
  const { subjectStart, runStart, rows } = trials;
  const own = rows.subarray(runStart[subjectStart[subject]], runStart[subjectStart[subject + 1]]);
  const times = own.filter((time) => time > 0).sort();
  return times[Math.min(times.length - 1, MOST_PASSED)] ?? 0;
}

/**
 * A run's log likelihood is the sum of a smooth function over its times, so the Gauss rule of their
 * distribution replaces any number of trials by a few weighted ones. The rule is built in 1/rt,
 * in which the function is smoothest and slow outliers draw few nodes away.
 */
function compressTrials(trials: Trials, compression: Compression, passable: boolean): Trials {
  const rows: number[] = [];
  const counts: number[] = [];
  const runStart = new Int32Array(trials.runStart.length);
  for (let subject = 0; subject < trials.subjectStart.length - 1; subject++) {
    const exactUpTo = passable ? passedUpTo(trials, subject) : 0;
    for (let run = trials.subjectStart[subject]; run < trials.subjectStart[subject + 1]; run++) {
      const [start, end] = trials.runStart.subarray(run, run + 2);
      // A run's rows without a time come first, as one row with a time of 0.
      let split = start + Number(trials.rows[start] === 0) + compression.fastest;
      while (split < end && trials.rows[split] <= exactUpTo) split++;
      if (end - split <= compression.nodes + 1) split = end;
      for (let row = start; row < split; row++) {
        rows.push(trials.rows[row]);
        counts.push(trials.counts[row]);
      }
      if (split < end) {
        const { nodes, weights } = gaussRule(
          trials.rows.slice(split, end).map((time) => -1 / time),
          trials.counts.slice(split, end),
          compression.nodes,
        );
        rows.push(...nodes.map((node) => -1 / node));
        counts.push(...weights.map((weight) => Math.max(weight, 1e-20)));
      }
      runStart[run + 1] = rows.length;
    }
  }
  return { ...trials, runStart, rows: Float64Array.from(rows), counts: Float64Array.from(counts) };
}

/** Those that leave few enough rows to be worth their error, from fine to coarse. */
function usefulCompressions({ density, trials, times }: TracedLikelihood): Compression[] {
  const { runStart, counts } = trials;
  if (!times || density.inputs.column > 1 || density.inputs.state) return [];
  return COMPRESSIONS.toReversed().filter(({ fastest, nodes }) => {
    let rows = 0;
    for (let run = 1; run < runStart.length; run++) {
      rows += Math.min(runStart[run] - runStart[run - 1], fastest + nodes);
    }
    return rows < 0.7 * counts.length;
  });
}

/**
 * The likelihood, and then approximations of it that are ever cheaper. Each is built when asked for.
 * The trials are compressed first, since that saves more than fewer nodes in an integral do for the
 * same error, but the coarsest compression comes after those.
 */
export function approximations(likelihood: TracedLikelihood): (() => TracedSubjects)[] {
  const { density, coarser = [], trials, times } = likelihood;
  const compressions = usefulCompressions(likelihood);
  const level = (density: DensityGraph, compression?: Compression) => () => ({
    density,
    trials: compression ? compressTrials(trials, compression, times!.passable) : trials,
  });
  const fine = compressions.slice(0, -1);
  return [
    () => likelihood,
    ...fine.map((compression) => level(density, compression)),
    ...coarser.toReversed().map((rough) => level(rough, fine.at(-1))),
    ...compressions.slice(-1).map((compression) => level(coarser[0] ?? density, compression)),
  ];
}
