import type { Device } from '../device.js';
import { identityParticles } from '../particles.js';
import { wasmRunner } from '../wasm/runner.js';
import type { Routine, Runner, SubjectLikelihood, TracedSubjects } from './routine.js';

/**
 * For a device that runs densities but no routines. The host runs the routine twice on the same
 * random numbers: first to collect the effects, and then with the device's log likelihoods of them.
 */
async function hostedRunner(
  device: Device,
  routine: Routine,
  { density, trials }: TracedSubjects,
): Promise<Runner> {
  const size = trials.effects;
  const kernel = await device.compile({ density, trials, particle: identityParticles(size) });
  let answer: (subject: number, effects: Float64Array) => number;
  const host = wasmRunner(routine, (subject, effects) => answer(subject, effects));
  return {
    async run(launch) {
      const subjects: number[] = [];
      const points: number[] = [];
      answer = (subject, effects) => {
        subjects.push(subject);
        for (let d = 0; d < size; d++) points.push(effects[d]);
        return 0;
      };
      await host.run({ ...launch, results: [] });
      // Subjects come in long stretches, which make groups as long as their common divisor.
      let particles = subjects.length;
      for (let i = 1; i < subjects.length; i++) {
        if (subjects[i] === subjects[i - 1]) continue;
        for (let rest = i; rest;) [particles, rest] = [rest, particles % rest];
      }
      const logLikelihoods = await kernel.logWeights({
        subjects: Int32Array.from(subjects.filter((_, i) => i % particles === 0)),
        groupValues: new Float64Array(),
        particles,
        points: Float64Array.from(points),
      });
      let next = 0;
      answer = () => logLikelihoods[next++];
      return host.run(launch);
    },
    dispose() {
      host.dispose();
      kernel.dispose();
    },
  };
}

/** On the device if it runs routines, and otherwise on this thread's WebAssembly. */
export async function openRoutine(
  device: Device,
  routine: Routine,
  likelihood?: SubjectLikelihood,
): Promise<Runner> {
  const runner = await device.compileRoutine?.(routine, likelihood);
  if (runner) return runner;
  if (typeof likelihood === 'object') return hostedRunner(device, routine, likelihood);
  return wasmRunner(routine, likelihood);
}
