/** Log likelihoods as a routine. Each subject's points are one launch, and a wave joins them all. */
import { pointsBySubject } from '../batch.js';
import type { Kernel } from '../device.js';
import type { TracedSubjects } from '../routine/routine.js';
import { traceRoutine } from '../routine/trace.js';
import type { Context } from './context.js';
import { webgpuRunner } from './runner.js';

export async function webgpuKernel(context: Context, likelihood: TracedSubjects): Promise<Kernel> {
  const { effects: size, subjectStart } = likelihood.trials;
  const routine = traceRoutine((r) => {
    r.set([r.effects(size), r.array('input', 'point', size).take(size)]);
    r.set([r.array('output', 'out', 1), r.logLikelihood(r.integer(r.table('subject')))]);
  });
  const runner = await webgpuRunner(context, routine, likelihood);
  const tables = Array.from(subjectStart, (_, j) => ({ subject: Float64Array.of(j) }));
  return {
    async logLikelihoods(batch) {
      const result = new Float64Array(batch.subjects.length);
      const launches = [...pointsBySubject(batch)].map(async ([subject, own]) => {
        const point = new Float64Array(own.length * size);
        own.forEach((i, lane) =>
          point.set(batch.effects.subarray(i * size, (i + 1) * size), lane * size),
        );
        const launch = { lanes: own.length, parts: 1, tables: tables[subject], inputs: { point } };
        const { out } = await runner.run({ ...launch, results: ['out'] });
        own.forEach((i, lane) => (result[i] = out[lane]));
      });
      await Promise.all(launches);
      return result;
    },
    dispose: runner.dispose,
  };
}
