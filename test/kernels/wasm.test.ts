import fc from 'fast-check';
import * as e from '../../kernels/expression/expr.js';
import { referenceDevice } from '../../kernels/reference/device.js';
import { traceRoutine } from '../../kernels/routine/trace.js';
import { wasmDevice } from '../../kernels/wasm/device.js';
import { Heap } from '../../kernels/wasm/heap.js';
import { hasRelaxedSimd } from '../../kernels/wasm/relaxed.js';
import { Random } from '../../src/numerics/random.js';
import { evaluateOn, expectClose, plainTrials } from './programs.js';

const [reference, cpu] = [referenceDevice(), wasmDevice()];

/** Each maps [−1, 1] into itself and is continuous, so that rounding stays small. */
const STEPS = [
  (a, b) => a.add(b).mul(0.5),
  (a, b) => a.sub(b).div(2),
  (a, b, c) => a.mul(b).sub(c).mul(0.5),
  (a, b, c) => c.sub(a.mul(b)).mul(0.5),
  (a, b) => a.mul(b).sub(0.25).div(1.25),
  (a, b) => a.div(b.square().add(1)),
  (a, b) => e.min(a, b),
  (a) => e.max(-0.25, a).neg(),
  (a) => e.exp(e.abs(a).neg()),
  (a) => e.log(a.add(2.5)).div(1.3),
  (a) => e.sqrt(a.add(2)).sub(1),
  (a, b) => e.select(a.less(b), b, a),
  (a) => e.select(a.greater(0), a, 0),
  (a) => e.select(a.lessEqual(0).and(a.less(5)), 0, a),
];

/** Each step takes its operands from the inputs and the earlier steps, counting back. */
function run(steps: number[][], inputs) {
  const values = [...inputs, e.lift(0.5)];
  for (const [step, ...back] of steps) {
    values.push(STEPS[step](...back.map((i) => values.at(-1 - (i % values.length)))));
  }
  return values.reverse();
}

const stepsOf = fc.array(fc.tuple(fc.nat(STEPS.length - 1), fc.nat(12), fc.nat(12), fc.nat(12)), {
  maxLength: 30,
  size: 'max',
});

function randomCase(densitySteps, points: number, seed: number) {
  const random = new Random([seed]);
  const uniforms = (length) => Float64Array.from({ length }, () => 2 * random.uniform() - 1);
  const trials = {
    subjectStart: Int32Array.of(0, 3, 4),
    runStart: Int32Array.of(0, 2, 2, 3, 6),
    runCell: Int32Array.of(2, 0, 1, 2),
    design: uniforms(3 * 2 * 4).map((weight) => (Math.abs(weight) < 0.5 ? 0 : weight / 4)),
    effects: 3,
    rows: uniforms(12),
    counts: uniforms(6).map(Math.abs),
  };
  const likelihood = {
    trials,
    density: e.trace({ parameter: 2, column: 2 }, ({ parameter, column }) =>
      run(densitySteps, [...column, ...parameter]).slice(0, 1),
    ),
  };
  const subjects = Int32Array.from({ length: points }, () => random.integer(2));
  return { likelihood, batch: { subjects, effects: uniforms(3 * points) } };
}

test('random densities give the scalar results', () =>
  fc.assert(
    fc.asyncProperty(stepsOf, fc.integer({ min: 1, max: 40 }), fc.nat(), async (...drawn) => {
      const { likelihood, batch } = randomCase(...drawn);
      async function results(device) {
        const kernel = await device.compile(likelihood);
        return kernel.logLikelihoods(batch).finally(kernel.dispose);
      }
      expectClose(await results(cpu), await results(reference), 1e-5);
    }),
    { seed: 1, numRuns: 150 },
  ));

test('min and max pass on a NaN from either side', async () => {
  const points = [
    [NaN, 1],
    [1, NaN],
    [1, 2],
  ];
  expect(await evaluateOn(cpu, ([a, b]) => e.min(a, b), points)).toEqual([NaN, NaN, 1]);
  expect(await evaluateOn(cpu, ([a, b]) => e.max(a, b), points)).toEqual([NaN, NaN, 2]);
  expect(await evaluateOn(cpu, ([a]) => e.max(0, a), points)).toEqual([NaN, 1, 1]);
});

test('a graph of 20,000 nodes compiles and runs', async () => {
  const build = ([x]) => e.sum(Array.from({ length: 5000 }, (_, i) => x.add(i / 5000).square()));
  expectClose(
    await evaluateOn(cpu, build, [[0.3]]),
    await evaluateOn(reference, build, [[0.3]]),
    1e-5,
  );
});

describe('one kernel over many calls', () => {
  const { likelihood, batch } = randomCase(
    [
      [8, 1, 0, 0],
      [2, 0, 4, 2],
    ],
    300,
    18,
  );

  test('optimised code gives the bits that baseline code gave, and memory levels off', async () => {
    const kernel = await cpu.compile(likelihood);
    const first = await kernel.logLikelihoods(batch);
    const allocate = jest.spyOn(Heap.prototype, 'allocate');
    for (let i = 0; i < 2000; i++) await kernel.logLikelihoods(batch);
    expect(await kernel.logLikelihoods(batch)).toEqual(first);
    expect(allocate).not.toHaveBeenCalled();
    allocate.mockRestore();
  });

  test("a disposed kernel's memory serves the next, and it refuses further calls", async () => {
    const kernel = await cpu.compile(likelihood);
    const first = await kernel.logLikelihoods(batch);
    const release = jest.spyOn(Heap.prototype, 'release');
    kernel.dispose();
    const next = await cpu.compile(likelihood);
    expect(await next.logLikelihoods(batch)).toEqual(first);
    await expect(kernel.logLikelihoods(batch)).rejects.toThrow(/disposed/);
    next.dispose();
    const [one, other] = release.mock.contexts;
    expect(other.memory).toBe(one.memory);
    release.mockRestore();
  });
});

test("a routine's inputs take no more memory than the budget, and the same bits come out", async () => {
  const routine = traceRoutine((r) => {
    const [u] = r.uniforms(1);
    r.set([r.array('output', 'out', 1), e.sum(r.array('input', 'x', 10).take(10)).mul(u)]);
  });
  const random = new Random(['many']);
  const launch = {
    ...{ lanes: 5001, parts: 2, tables: {}, results: ['out'] },
    ...{ inputs: { x: random.normals(50_010) }, seeds: random.seeds(5001) },
  };
  const whole = await (await cpu.compileRoutine(routine)).run(launch);
  const runner = await wasmDevice({ memoryBudget: 20_000 }).compileRoutine(routine);
  const allocate = jest.spyOn(Heap.prototype, 'allocate');
  expect(await runner.run(launch)).toEqual(whole);
  expect(allocate.mock.calls.flat().reduce((a, b) => a + b)).toBeLessThanOrEqual(20_000);
  allocate.mockRestore();
});

test('a subject that does not exist is refused', async () => {
  const density = e.trace({ parameter: 1, column: 1 }, () => [0]);
  const kernel = await cpu.compile({ density, trials: plainTrials(1, [[[0]]]) });
  const batch = { subjects: Int32Array.of(1), effects: new Float64Array(1) };
  await expect(kernel.logLikelihoods(batch)).rejects.toThrow(/no subject 1/);
});

test('fused multiply-add is found on this version of Node', () => {
  expect(hasRelaxedSimd()).toBe(true);
});
