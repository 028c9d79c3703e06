/** How fast each device is. */

import { faultsOf } from '../../workflows/bench/faults.js';
import type { BenchResult, DeviceBench } from '../../workflows/bench/result.js';
import type { Draw, Figure } from '../charts/figure.js';
import { type Row, rowsPanel } from '../charts/rows.js';
import { counted, megabytes, withError } from '../numbers.js';
import { html } from '../page/html.js';
import { folded, type Section, table } from '../page/parts.js';
import { COLOURS } from '../page/style.js';

const colourOf = ({ gpu }: DeviceBench): string => (gpu ? COLOURS.second : COLOURS.model);
const digits = (value: number): string => String(Number(value.toPrecision(3)));
const memory = (bytes: number | null): string => (bytes === null ? '' : megabytes(bytes));

function speedFigure({ sizes, devices }: BenchResult): Figure | undefined {
  const rows = sizes.flatMap(({ name }) =>
    devices.flatMap((device): Row[] => {
      const found = device.throughput.find(({ size }) => size === name);
      if (!found?.trialsPerSecond) return [];
      const value = found.trialsPerSecond / 1e6;
      const text = digits(value) + (found.speedUp === null ? '' : ` (${digits(found.speedUp)}×)`);
      return [{ label: `${name}: ${device.name}`, value, text, colour: colourOf(device) }];
    }),
  );
  if (rows.length === 0) return undefined;
  const work = sizes.map(
    ({ name, subjects, trials, particles }) =>
      `${name} is ${counted(subjects, 'subject')}, ${counted(trials, 'trial')} each and ` +
      counted(particles, 'particle'),
  );
  return {
    name: 'device speed',
    panels: [rowsPanel(rows, { label: 'Million trials a second', log: true, format: '~g' })],
    legend: [
      { label: 'Runs on the CPU', colour: COLOURS.model, shape: 'dot' },
      ...(devices.some(({ gpu }) => gpu)
        ? [{ label: 'Runs on a GPU', colour: COLOURS.second, shape: 'dot' as const }]
        : []),
    ],
    caption: `Speed after compiling, with the speed-up over cpu in brackets: ${work.join('; ')}.`,
  };
}

function timeFigure({ devices, targetError }: BenchResult): Figure | undefined {
  const rows = devices.flatMap((device): Row[] => {
    if (!device.estimate) return [];
    const { seconds, targetMet } = device.estimate;
    const text = `${targetMet ? '' : 'over '}${digits(seconds)} s`;
    return [{ label: device.name, value: seconds, text, colour: colourOf(device) }];
  });
  if (rows.length === 0) return undefined;
  return {
    name: 'time to an estimate',
    panels: [rowsPanel(rows, { label: 'Seconds', origin: 0 })],
    caption: `A whole estimate, to a standard error of ${targetError}. Devices that would take too long are left out.`,
  };
}

export function benchSection(bench: BenchResult, draw: Draw): Section {
  const { machine, devices, unavailable } = bench;
  const rows = devices.map(({ estimate, ...device }) => [
    device.name,
    `${device.gpu ? 'GPU' : 'CPU'}, ${device.precision}: ${device.hardware}`,
    device.openSeconds.toFixed(2),
    device.throughput[0]?.compileSeconds.toFixed(2),
    memory(device.peakMemoryBytes),
    memory(device.peakDeviceBytes),
    html`${device.error.toExponential(1)}
    ${!device.agrees && html`<span class="badge unreliable">too large</span>`}`,
    estimate ? withError(estimate.logMarginalLikelihood, estimate.standardError) : '',
  ]);
  const header = [
    'Device',
    'Hardware',
    'Open (s)',
    'Compile (s)',
    'Host memory (MB)',
    'Device memory (MB)',
  ];
  const titles = [...header, 'Error against float64', 'Log marginal likelihood'];
  const filled = <T>(cells: T[]): T[] => cells.filter((_, c) => rows.some((row) => row[c]));
  const jobs = devices.flatMap(({ name, jobs = [] }) =>
    jobs.map((job) => [
      name,
      job.name,
      `${job.targetMet ? '' : 'over '}${digits(job.seconds)}`,
      withError(job.logMarginalLikelihood, job.standardError),
    ]),
  );
  const reasons = unavailable.map(({ name, reason }) => [name, reason]);
  return {
    title: 'Devices',
    body: [
      html`<p>
        ${machine.processor}, ${counted(machine.threads, 'thread')}, ${machine.platform}, Node
        ${machine.node}. ${!devices.some(({ gpu }) => gpu) && 'No device ran on a GPU.'}
      </p>`,
      [speedFigure(bench), timeFigure(bench)].map((figure) => figure && draw(figure)),
      table(filled(titles), rows.map(filled), 'll'),
      faultsOf(bench).map((fault) => html`<p>${fault}</p>`),
      devices.some(({ checks }) => checks) &&
        jobs.length > 0 &&
        table(['Device', 'Job', 'Seconds', 'Log marginal likelihood'], jobs, 'll'),
      reasons.length > 0 && folded('Not available', table(['Device', 'Reason'], reasons, 'll')),
    ],
  };
}
