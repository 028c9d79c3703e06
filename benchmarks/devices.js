/**
 * The tensor and GPU devices: node benchmarks/devices.js [rates] [evidence] [batches] [large]
 * It needs both stacks (see docs/gpus.md). `large=50` runs the large job with 50 subjects.
 */
const { subscribe } = require('node:diagnostics_channel');
const { openDevice } = require('../dist/kernels/open.js');
const { USAGE_CHANNEL } = require('../dist/kernels/remote/protocol.js');
const { estimate } = require('../dist/src/index.js');
const { makeWorkload } = require('../dist/src/workflows/bench/workload.js');
const { claim, cpuSeconds } = require('./peer.js');
const { agrees, modelFile, referenceOf, runParts } = require('./reference.js');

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
  const reference = referenceOf('forstmann-3');
  const { logMarginalLikelihood: value, standardError: error } = reference;
  console.log(`forstmann-3, whose reference value is ${value} ± ${error}`);
  for (const device of devices.split(',')) {
    const start = allCpuSeconds();
    const result = await estimate(modelFile('forstmann-3'), { device, threads: 1 });
    const { logMarginalLikelihood: ours, standardError, verdict, run } = result;
    console.log(
      `  ${device}: ${ours.toFixed(3)} ± ${standardError.toFixed(3)}, ${verdict}, ` +
        `${run.seconds.toFixed(1)} s, ${(allCpuSeconds() - start).toFixed(1)} CPU-seconds`,
    );
    claim(`forstmann-3 agrees on ${device}`, agrees(result, reference));
    if (device !== 'tfjs') continue;
    const { numTensors } = require('@tensorflow/tfjs').memory();
    claim(`it leaves no tensor behind (${numTensors})`, numTensors === 0);
  }
}

/** Seconds so far: by the clock, inside TensorFlow's calls, and of work outside them. */
function clocks() {
  const { deviceSeconds = 0, threadSeconds = 0 } = usage ?? {};
  const host = cpuSeconds() + threadSeconds - deviceSeconds;
  return { wall: performance.now() / 1000, device: deviceSeconds, host };
}

/**
 * The host's serial share is the time for which TensorFlow had nothing to do. All of the host's
 * work, overlapped or not, is what would remain on an infinitely fast GPU.
 */
function serialShare(stage, from, to) {
  const [wall, device, host] = ['wall', 'device', 'host'].map((name) => to[name] - from[name]);
  const percent = (seconds) => `${((100 * seconds) / wall).toFixed(1)}%`;
  console.log(
    `  ${stage}: ${wall.toFixed(0)} s; the host's serial share is ${percent(wall - device)}, ` +
      `and all its work ${percent(host)}`,
  );
  return 1 - device / wall;
}

/** TensorFlow's allocator for GPUs then refuses anything beyond the budget, data included. */
function limitMemory(memory = 256) {
  process.env.TF_CPU_ALLOCATOR_USE_BFC = 'true';
  process.env.TF_CPU_BFC_MEM_LIMIT_IN_MB = String(memory);
  usage = undefined;
  return memory;
}

/** The device alone on the large job's data: four calls in flight, with no estimator around them. */
async function batches() {
  console.log(
    'Batches of 500 subjects × 2,000 trials × 128 particles × 1,000 draws, on tensorflow',
  );
  const { model, program, batch } = await makeWorkload({
    subjects: 500,
    trials: 2000,
    particles: 128,
  });
  const memory = limitMemory();
  const device = await openDevice('tensorflow', { memoryBudget: memory * 2 ** 20 });
  const kernel = await device.compile(program);
  const coefficients = new Float64Array(1000 * model.effects.length).map((_, i) => Math.sin(i));
  const call = () => kernel.averageShared(batch, coefficients);
  await call();
  const start = clocks();
  await Promise.all(Array.from({ length: 4 }, call));
  const share = serialShare('four batches', start, clocks());
  device.dispose();
  console.log(`  peak memory of TensorFlow's process: ${megabytes(usage.peakMemoryBytes)}`);
  claim(`tensors keep to the budget of ${memory} MB`, usage.retries === 0);
  claim("the host's serial share of these batches is under 5%", share < 0.05);
}

async function large(subjects = 500) {
  console.log(`${subjects} simulated subjects with 2,000 exact trials each, on tensorflow`);
  const { model } = await makeWorkload({ subjects: Number(subjects), trials: 2000, particles: 1 });
  const memory = limitMemory();
  const marks = { start: clocks() };
  let latest;
  const onProgress = ({ stage, detail }) => {
    const now = clocks();
    marks[stage] ??= now;
    const step = (stage === 'Adapting' && detail) || stage;
    if (step === latest) return;
    latest = step;
    const [wall, device] = ['wall', 'device'].map((name) => now[name] - marks.start[name]);
    console.log(`  ${step} from ${wall.toFixed(0)} s, after ${device.toFixed(0)} s in TensorFlow`);
  };
  const options = { device: 'tensorflow', memory, compress: false, onProgress };
  const { logMarginalLikelihood, standardError, verdict, run } = await estimate(model, options);
  const whole = serialShare('the whole job', marks.start, clocks());
  const sampling = serialShare('the draws that count', marks.Sampling, marks.Summarising);
  console.log(
    `  ${logMarginalLikelihood.toFixed(2)} ± ${standardError.toFixed(2)}, ${verdict}, from ` +
      `${run.trialEvaluations.toExponential(1)} trials\n  peak memory: host ` +
      `${megabytes(process.resourceUsage().maxRSS * 1024)}, TensorFlow's process ${megabytes(usage.peakMemoryBytes)}`,
  );
  claim(`tensors keep to the budget of ${memory} MB`, usage.retries === 0);
  claim("the host's serial share of the draws that count is under 5%", sampling < 0.05);
  claim("the host's serial share of the whole job is under 5%", whole < 0.05);
}

runParts({ rates, evidence, batches, large });
