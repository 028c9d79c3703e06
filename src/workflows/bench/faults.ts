import type { BenchResult } from './result.js';

/** A sentence for each way in which a device was wrong or broke. */
export function faultsOf({ devices, unavailable }: BenchResult): string[] {
  const found = devices.flatMap(({ name, agrees, checks = [], jobs = [], failures = [] }) =>
    [
      ...(agrees ? [] : ['is further from float64 than rounding explains.']),
      ...checks.filter(({ passed }) => !passed).map((check) => `gets this wrong: ${check.name}.`),
      ...jobs
        .filter((job) => job.agrees === false)
        .map((job) => `disagrees with cpu on the ${job.name} job.`),
    ]
      .map((fault) => `${name} ${fault} Do not use it here.`)
      .concat(failures.map(({ stage, reason }) => `${name} failed at ${stage}. ${reason}`)),
  );
  const broken = unavailable.filter(({ failed }) => failed);
  return [
    ...found,
    ...broken.map(({ name, reason }) => `${name} opened, but then failed. ${reason}`),
  ];
}
