/**
 * The tensor and GPU devices: node benchmarks/devices.js [rates] [traffic]
 * It needs both stacks (see docs/gpus.md). `traffic=forstmann-3,tensorflow` counts another job.
 */
const { existsSync } = require('node:fs');
const { openDevice } = require('../dist/kernels/open.js');
const { deviceEvents } = require('../dist/kernels/remote/open.js');
const { openRoutine } = require('../dist/kernels/routine/open.js');
const { estimate } = require('../dist/src/index.js');
const { makeWorkload } = require('../dist/src/workflows/bench/workload.js');
const { claim, cpuSeconds } = require('./peer.js');
const { agrees, modelFile, referenceOf, runParts } = require('./reference.js');

/** The threads that a large card runs at once. */
const LARGE_CARD = 2 ** 18;

/** A native device has a process of its own, whose CPU time counts too. */
const processes = new Map();
let usage;
deviceEvents.on('usage', (latest) => processes.set((usage = latest).pid, latest.cpuSeconds));
const allCpuSeconds = () => [...processes.values()].reduce((a, b) => a + b, cpuSeconds());
const megabytes = (bytes) => (bytes / 2 ** 20).toFixed(1);

/** Trials a CPU-second, after a first launch that compiles. */
async function rate(label, name, { routine, likelihood, launch, trialEvaluations }, options) {
  const device = await openDevice(name, options);
  const runner = await openRoutine(device, routine, likelihood);
  await runner.run(launch);
  const start = allCpuSeconds();
  let calls = 0;
  for (; allCpuSeconds() - start < 1.5; calls++) await runner.run(launch);
  const result = (calls * trialEvaluations) / (allCpuSeconds() - start);
  console.log(
    `  ${label.padEnd(22)}${(result / 1e6).toFixed(1).padStart(6)}  ${device.info.hardware}`,
  );
  device.dispose();
  return result;
}

async function rates() {
  const work = await makeWorkload({ subjects: 16, trials: 800, particles: 256 });
  console.log('Two-accumulator LBA, million trials a CPU-second');
  await rate('cpu', 'cpu', work);
  await rate('reference', 'reference', work);
  await rate('tfjs', 'tfjs', work);
  const plain = await rate('tensorflow, op by op', 'tensorflow', work, { fuse: false });
  const fused = (await rate('tensorflow, fused', 'tensorflow', work)) / plain;
  await rate('webgpu', 'webgpu', work);
  claim(`fusing makes tensorflow at least 3 times as fast (${fused.toFixed(1)})`, fused >= 3);
}

const NO_TRAFFIC = { roundTrips: 0, bytesSent: 0, bytesRead: 0, dispatches: [] };

/** What passed between two readings. Sizes of dispatches are counted by powers of 2. */
function printTraffic(label, from, to) {
  const [trips, sent, read] = ['roundTrips', 'bytesSent', 'bytesRead'].map(
    (name) => to[name] - from[name],
  );
  const sizes = to.dispatches.flatMap((count, k) => {
    const own = count - (from.dispatches[k] ?? 0);
    return own ? `${own} of ${2 ** k}+` : [];
  });
  console.log(
    `  ${label}: ${trips} round trips, ${megabytes(sent)} MB sent, ${megabytes(read)} MB read` +
      (sizes.length ? `\n    dispatches by threads: ${sizes.join(', ')}` : ''),
  );
}

/** A whole job with a GPU's memory budget, fed by one thread. */
async function traffic(job = 'forstmann-13') {
  const [model, device = 'webgpu'] = job.split(',');
  console.log(`${model} on ${device}`);
  const [start, hostStart] = [allCpuSeconds(), cpuSeconds()];
  usage = NO_TRAFFIC;
  let [stage, atStart] = [undefined, usage];
  function onProgress({ stage: next }) {
    if (stage && next !== stage) printTraffic(stage, atStart, usage);
    if (next !== stage) [stage, atStart] = [next, usage];
  }
  const file = existsSync(model) ? model : modelFile(model);
  const result = await estimate(file, { device, threads: 1, memory: 1024, onProgress });
  onProgress({});
  printTraffic('The whole job', NO_TRAFFIC, usage);
  const { logMarginalLikelihood, standardError, verdict, run } = result;
  console.log(
    `  ${logMarginalLikelihood.toFixed(2)} ± ${standardError.toFixed(3)}, ${verdict}, on ${run.hardware}\n` +
      `  ${(allCpuSeconds() - start).toFixed(0)} CPU-seconds, of which the host's were ${(cpuSeconds() - hostStart).toFixed(0)}`,
  );
  const reference = file !== model && referenceOf(model);
  if (reference) claim('it agrees with the reference value', agrees(result, reference));
  claim(`it takes under 2,000 round trips (${usage.roundTrips})`, usage.roundTrips < 2000);
  if (device !== 'webgpu') return;
  const largest = 2 ** (usage.dispatches.length - 1);
  claim(`its largest dispatches fill a large card (${largest}+ threads)`, largest >= LARGE_CARD);
}

runParts({ rates, traffic });
