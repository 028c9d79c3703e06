import { arrayNamed, emptyResults, type Launch, type Routine, type Runner } from './routine.js';

/** Pieces hold a multiple of this many lanes, which is what the `cpu` device runs at once. */
const STEP = 4;

/** Runs a launch some lanes at a time. Lanes are independent, so their outputs stay the same. */
export function inPieces(
  routine: Routine,
  runner: Runner,
  mostLanes: (launch: Launch) => number,
): Runner {
  return {
    async run(launch) {
      const most = STEP * Math.max(1, Math.floor(mostLanes(launch) / STEP));
      if (launch.lanes <= most) return runner.run(launch);
      const results = emptyResults(routine, launch);
      for (let first = 0; first < launch.lanes; first += most) {
        const lanes = Math.min(most, launch.lanes - first);
        const inputs = routine.arrays
          .filter(({ kind }) => kind === 'input')
          .map(({ name, length }) => [
            name,
            launch.inputs[name].subarray(first * length, (first + lanes) * length),
          ]);
        const seeds = launch.seeds?.subarray(4 * first, 4 * (first + lanes));
        const piece = await runner.run({
          ...launch,
          lanes,
          inputs: Object.fromEntries(inputs),
          seeds,
        });
        for (const [name, values] of Object.entries(piece)) {
          const { kind, length } = routine.arrays[arrayNamed(routine, name)];
          if (kind === 'total') values.forEach((value, i) => (results[name][i] += value));
          for (let part = 0; kind !== 'total' && part < launch.parts; part++) {
            const own = values.subarray(part * lanes * length, (part + 1) * lanes * length);
            results[name].set(own, (part * launch.lanes + first) * length);
          }
        }
      }
      return results;
    },
    dispose: () => runner.dispose(),
  };
}
