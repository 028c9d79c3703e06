/**
 * A routine for a device that runs only densities. The host runs the routine twice on the same
 * random numbers: first to collect the effects, and then with the device's log likelihoods of them.
 */
import type { Device } from '../device.js';
import { wasmRunner } from '../wasm/runner.js';
import { likelihoodCount } from './cost.js';
import { inPieces } from './pieces.js';
import type { Launch, Results, Routine, Runner, TracedSubjects } from './routine.js';

/** The host collects about so many numbers at a time: 16 MB, and enough to fill a card. */
const MOST_NUMBERS = 2 ** 22;

function doubled<T extends Int32Array | Float32Array>(
  values: T,
  Type: new (length: number) => T,
): T {
  const larger = new Type(2 * values.length);
  larger.set(values);
  return larger;
}

export async function hostedRunner(
  device: Device,
  routine: Routine,
  likelihood: TracedSubjects,
): Promise<Runner> {
  const size = likelihood.trials.effects;
  const kernel = await device.compile(likelihood);
  // The host's runs do not yield, so launches that overlap can take turns with this.
  let answer: (subject: number, effects: Float64Array) => number;
  const host = wasmRunner(routine, (subject, effects) => answer(subject, effects));

  async function run(launch: Launch): Promise<Results> {
    let [subjects, effects] = [new Int32Array(1024), new Float32Array(1024 * size)];
    let count = 0;
    answer = (subject, point) => {
      if (count === subjects.length)
        [subjects, effects] = [doubled(subjects, Int32Array), doubled(effects, Float32Array)];
      for (let d = 0; d < size; d++) effects[count * size + d] = point[d];
      subjects[count++] = subject;
      return 0;
    };
    await host.run({ ...launch, results: [] });
    const logLikelihoods = await kernel.logLikelihoods({
      subjects: subjects.slice(0, count),
      effects: effects.subarray(0, count * size),
    });
    let next = 0;
    answer = () => logLikelihoods[next++];
    return host.run(launch);
  }
  function dispose(): void {
    host.dispose();
    kernel.dispose();
  }
  return inPieces(
    routine,
    { run, dispose },
    (launch) => MOST_NUMBERS / (size + 1) / likelihoodCount(routine, launch),
  );
}
