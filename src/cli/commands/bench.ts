import { type Command, Option } from 'commander';
import { deviceNames } from '../../../kernels/open.js';
import { megabytes } from '../../report/numbers.js';
import { bench, type BenchOptions } from '../../workflows/bench/bench.js';
import type { BenchResult, DeviceBench } from '../../workflows/bench/result.js';
import { writeJson } from '../../node/files.js';
import { ExitCode } from '../exit.js';
import { addDeviceOptions, addJsonOption, positiveNumber } from '../options.js';
import { print, table, warn, withError } from '../output.js';
import { withProgress } from '../progress.js';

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

function whole({ name, estimate }: DeviceBench): string[] {
  if (!estimate) return [name, 'too slow to try', '-', '-'];
  const { logMarginalLikelihood, standardError, targetMet, speedUp } = estimate;
  const time = `${targetMet ? '' : 'not met in '}${seconds(estimate.seconds)}`;
  return [name, time, times(speedUp), withError(logMarginalLikelihood, standardError)];
}

function describe({ machine, sizes, devices, targetError, unavailable }: BenchResult): string {
  const shapes = sizes.map((s) => `${s.name} ${s.subjects} × ${s.trials} × ${s.particles}`);
  const estimates = ['Device', `Time to ± ${targetError}`, 'Speed-up', 'Log marginal likelihood'];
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
    ...(devices.some(({ estimate }) => estimate) ? [table(estimates, devices.map(whole))] : []),
    ...unavailable.map(({ name, reason }) => `${name} is not available. ${reason}`),
  ].join('\n\n');
}

export function define(command: Command): void {
  const devices = new Option('--device <name...>', 'only these, beside cpu').choices(deviceNames);
  addDeviceOptions(addJsonOption(command), devices)
    .description('how fast and how accurate each device is here')
    .option('--target-se <x>', 'of the whole estimate (default: 0.05)', positiveNumber)
    .option('--max-time <seconds>', "for each device's estimate (default: 45)", positiveNumber)
    .option('--no-estimate', 'measure only the batches')
    .option('--out <file>', 'store the result as JSON')
    .action(async (flags: BenchOptions & { json?: boolean; out?: string }) => {
      const result = await withProgress((observer) => bench({ ...flags, ...observer }));
      if (flags.out !== undefined) writeJson(flags.out, result);
      print(flags, result, () => describe(result));
      for (const { name } of result.devices.filter(({ agrees }) => !agrees)) {
        warn(`${name} is further from float64 than rounding explains. Do not use it here.`);
        process.exitCode = ExitCode.unreliable;
      }
    });
}
