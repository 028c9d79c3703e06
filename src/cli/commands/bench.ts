import { type Command, Option } from 'commander';
import { deviceNames } from '../../../kernels/open.js';
import { megabytes } from '../../report/numbers.js';
import { bench, type BenchOptions } from '../../workflows/bench/bench.js';
import { faultsOf } from '../../workflows/bench/faults.js';
import type { BenchResult, DeviceBench } from '../../workflows/bench/result.js';
import { prepareOutput, writeJson } from '../../node/files.js';
import { ExitCode } from '../exit.js';
import { addDeviceOptions, addJsonOption, positiveNumber } from '../options.js';
import { grouped, print, table, warn, withError } from '../output.js';
import { withProgress } from '../progress.js';

const FULL_FILE = 'is2-bench.json';

const times = (ratio: number | null): string => (ratio === null ? '-' : `${ratio.toFixed(2)}×`);
const seconds = (value: number): string => `${value.toFixed(2)} s`;
const memory = (bytes: number | null): string => (bytes === null ? '-' : `${megabytes(bytes)} MB`);

const overview = (device: DeviceBench): string[] => [
  device.name,
  device.hardware,
  seconds(device.openSeconds),
  memory(device.peakMemoryBytes),
  memory(device.peakDeviceBytes),
  `${device.error.toExponential(1)}${device.agrees ? '' : ' WRONG'}`,
];

const rates = ({ name, throughput }: DeviceBench): string[][] =>
  throughput.map(({ size, compileSeconds, trialsPerSecond, speedUp }, i) => [
    i ? '' : name,
    size,
    seconds(compileSeconds),
    (trialsPerSecond / 1e6).toFixed(1),
    times(speedUp),
  ]);

function whole({ name, jobs = [] }: DeviceBench): string[][] {
  if (!jobs.length) return [[name, '-', 'too slow to try', '-', '-', '-']];
  return jobs.map((job, i) => [
    i ? '' : name,
    job.name,
    `${job.targetMet ? '' : 'not met in '}${seconds(job.seconds)}`,
    times(job.speedUp),
    withError(job.logMarginalLikelihood, job.standardError),
    job.traffic ? grouped(job.traffic.roundTrips) : '-',
  ]);
}

function passed({ name, checks }: DeviceBench): string[] {
  if (!checks) return [];
  return [
    `${name} passed ${checks.filter((check) => check.passed).length} of ${checks.length} checks.`,
  ];
}

function describe({ machine, sizes, devices, targetError, unavailable }: BenchResult): string {
  const shapes = sizes.map((s) => `${s.name} ${s.subjects} × ${s.trials} × ${s.particles}`);
  const estimates = [
    'Device',
    'Job',
    `Time to ± ${targetError}`,
    'Speed-up',
    'Log marginal likelihood',
    'Round trips',
  ];
  return [
    `A simulated LBA on ${machine.threads} thread${machine.threads > 1 ? 's' : ''}. ` +
      `Batches of subjects × trials × particles:\n${shapes.join(', ')}.`,
    table(
      ['Device', 'Hardware', 'Start-up', 'Peak memory', 'On device', 'Error vs float64'],
      devices.map(overview),
      'll',
    ),
    table(
      ['Device', 'Batch', 'Warm-up', 'Million trials/s', 'Speed-up'],
      devices.flatMap(rates),
      'll',
    ),
    ...(devices.some(({ jobs }) => jobs?.length)
      ? [table(estimates, devices.flatMap(whole), 'll')]
      : []),
    devices.flatMap(passed).join('\n'),
    ...unavailable.map(({ name, reason }) => `${name} is not available. ${reason}`),
  ]
    .filter(Boolean)
    .join('\n\n');
}

export function define(command: Command): void {
  const devices = new Option('--device <name...>', 'only these, beside cpu').choices(deviceNames);
  addDeviceOptions(addJsonOption(command), devices)
    .description('how fast and how accurate each device is here')
    .option('--full', 'add conformance checks and harder jobs, and store it all in a file')
    .option('--target-se <x>', 'of each whole estimate (default: 0.05)', positiveNumber)
    .option(
      '--max-time <seconds>',
      'for each estimate (default: 45, or 20 with --full)',
      positiveNumber,
    )
    .option('--no-estimate', 'measure only the batches')
    .option('--out <file>', `store the result as JSON (with --full, by default ${FULL_FILE})`)
    .action(async (flags: BenchOptions & { json?: boolean; out?: string }) => {
      const out = flags.out ?? (flags.full ? FULL_FILE : undefined);
      if (out !== undefined) prepareOutput(out);
      const result = await withProgress((observer) => bench({ ...flags, ...observer }));
      if (out !== undefined) writeJson(out, result);
      print(flags, result, () => describe(result) + (flags.full ? `\n\nStored in ${out}.` : ''));
      const faults = faultsOf(result);
      warn(...faults);
      if (faults.length) process.exitCode = ExitCode.unreliable;
      else if (flags.device && result.unavailable.length) process.exitCode = ExitCode.noDevice;
    });
}
