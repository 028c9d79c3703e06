import type { Batch } from './device.js';

/** Each subject's points, by their position in the batch. */
export function pointsBySubject({ subjects }: Batch): Map<number, Int32Array> {
  const counts: number[] = [];
  for (const subject of subjects) counts[subject] = (counts[subject] ?? 0) + 1;
  const points = counts.map((count) => new Int32Array(count));
  for (let i = subjects.length - 1; i >= 0; i--) points[subjects[i]][--counts[subjects[i]]] = i;
  return new Map(points.flatMap((own, subject) => [[subject, own] as const]));
}
