/**
 * The tensor and GPU devices on this machine: node benchmarks/devices.js [rates] [evidence] [large]
 * It needs both stacks (see docs/gpus.md). `large=50` runs the large job with 50 subjects.
 */
const { subscribe } = require('node:diagnostics_channel');
const { readFileSync } = require('node:fs');
const { openDevice } = require('../dist/kernels/open.js');
const { USAGE_CHANNEL } = require('../dist/kernels/remote/protocol.js');
const { estimate } = require('../dist/src/index.js');
const { makeWorkload } = require('../dist/src/runs/bench/workload.js');
const { claim, cpuSeconds, sharedPath } = require('./peer.js');

/** A native device has a process of its own, whose CPU time counts too. */
const helpers = new Map();
let usage;
subscribe(USAGE_CHANNEL, (latest) => helpers.set((usage = latest).pid, latest.cpuSeconds));
const allCpuSeconds = () => [...helpers.values()].reduce((a, b) => a + b, cpuSeconds());
const megabytes = (bytes) => `${Math.round(bytes / 2 ** 20)} MB`;

/** Trials a CPU-second, after a first call that compiles. */
async function rate(label, name, { program, batch, trialEvaluations }, options) {
  const device = await openDevice(name, options);
  const kernel = await device.compile(program);
  await kernel.average(batch);
  const start = allCpuSeconds();
  let calls = 0;
  for (; allCpuSeconds() - start < 1.5; calls++) await kernel.average(batch);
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
  const reference = await rate('reference', 'reference', work);
  await rate('tfjs', 'tfjs', work);
  const plain = await rate('tensorflow, op by op', 'tensorflow', work, { fuse: false });
  const fused = (await rate('tensorflow, fused', 'tensorflow', work)) / plain;
  const wgsl = (await rate('webgpu', 'webgpu', work)) / reference;
  claim(`fusing makes tensorflow at least 3 times as fast (${fused.toFixed(1)})`, fused >= 3);
  claim(`WGSL is at least 3 times as fast as float64 (${wgsl.toFixed(1)})`, wgsl >= 3);
}

async function evidence(devices = 'tensorflow,webgpu,tfjs') {
  const [value, error] = readFileSync(sharedPath('reference', 'evidence.csv'), 'utf8')
    .match(/^forstmann-3,exact,([^,]+),([^,]+)/m)
    .slice(1)
    .map(Number);
  console.log(`forstmann-3, whose reference value is ${value} ± ${error}`);
  for (const device of devices.split(',')) {
    const start = allCpuSeconds();
    const result = await estimate(sharedPath('models', 'forstmann-3.yaml'), { device, threads: 1 });
    const { logMarginalLikelihood: ours, standardError, verdict, run } = result;
    console.log(
      `  ${device}: ${ours.toFixed(3)} ± ${standardError.toFixed(3)}, ${verdict}, ` +
        `${run.seconds.toFixed(1)} s, ${(allCpuSeconds() - start).toFixed(1)} CPU-seconds`,
    );
    const allowed = 4 * Math.hypot(standardError, error) + 0.03;
    claim(`forstmann-3 agrees on ${device}`, Math.abs(ours - value) <= allowed);
    if (device !== 'tfjs') continue;
    const { numTensors } = require('@tensorflow/tfjs').memory();
    claim(`it leaves no tensor behind (${numTensors})`, numTensors === 0);
  }
}

/**
 * The host's share is all the work outside TensorFlow's calls, whether or not it overlapped them:
 * it is what would remain on an infinitely fast GPU.
 */
async function largeJob(model, compress) {
  const memory = 256;
  // TensorFlow's allocator for GPUs then refuses anything beyond the budget, data included.
  process.env.TF_CPU_ALLOCATOR_USE_BFC = 'true';
  process.env.TF_CPU_BFC_MEM_LIMIT_IN_MB = String(memory);
  const before = cpuSeconds();
  const result = await estimate(model, { device: 'tensorflow', memory, compress });
  const { logMarginalLikelihood, standardError, verdict, run } = result;
  const host = cpuSeconds() - before + usage.threadSeconds - usage.deviceSeconds;
  const share = host / run.seconds;
  console.log(
    `  ${compress ? 'compressed trials' : 'every trial exact'}: ${logMarginalLikelihood.toFixed(2)} ± ` +
      `${standardError.toFixed(2)}, ${verdict}, ${run.trialEvaluations.toExponential(1)} trials\n` +
      `    ${run.seconds.toFixed(0)} s, of which TensorFlow ran for ${usage.deviceSeconds.toFixed(0)} s; ` +
      `the host worked for ${host.toFixed(1)} s\n` +
      `    peak memory: host ${megabytes(process.resourceUsage().maxRSS * 1024)}, ` +
      `TensorFlow's process ${megabytes(usage.peakMemoryBytes)}`,
  );
  claim(`tensors keep to the budget of ${memory} MB`, usage.retries === 0);
  claim(`the host's work is under 5% of the time (${(100 * share).toFixed(1)}%)`, share < 0.05);
}

async function large(subjects = 500) {
  console.log(`${subjects} simulated subjects with 2,000 trials each, on tensorflow`);
  const { model } = await makeWorkload({ subjects: Number(subjects), trials: 2000, particles: 1 });
  await largeJob(model, false);
}

async function main() {
  const parts = { rates, evidence, large };
  const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);
  for (const [name, argument] of wanted.map((word) => word.split('='))) await parts[name](argument);
}

main();
