import { trace } from '../../kernels/expression/expr.js';
import { referenceDevice } from '../../kernels/reference/device.js';
import { adding, traceRoutine } from '../../kernels/routine/trace.js';
import { describeStack, openBuilt, strictly, watchUsage } from '../support/stacks.js';
import { expectClose, plainTrials } from './programs.js';

const usage = watchUsage();
const dispatches = () => usage.dispatches.reduce((a, b) => a + b, 0);
const series = (length, term) => Float64Array.from({ length }, (_, i) => term(i));

/** Each of a table's steps evaluates the part's likelihood near the lane's input. */
const walk = traceRoutine((r) => {
  const [x, out] = [r.array('input', 'x', 1), r.array('output', 'out', 2)];
  r.set([out, [0, 0]]);
  r.loop(r.table('steps'), () => {
    const [u] = r.uniforms(1);
    r.set([r.effects(1), x.at().add(u)]);
    r.set(adding(out, [r.logLikelihood(r.part), u]));
  });
  r.set(adding(r.array('total', 'total', 2), out.take(2)));
});

const subjects = (...lengths) => ({
  density: trace({ parameter: 1, column: 1 }, ({ parameter: [p], column: [y] }) => [
    y.sub(p).square().neg(),
  ]),
  trials: plainTrials(
    1,
    lengths.map((length) => Array.from({ length }, (_, i) => [(i % 8) / 8])),
  ),
});

const launchOf = (lanes, steps, parts = 3) => ({
  lanes,
  parts,
  tables: { steps: Float64Array.of(steps) },
  inputs: { x: series(lanes, (i) => Math.fround(Math.sin(i))) },
  seeds: Uint32Array.from(series(4 * lanes, (i) => i * steps)),
  results: ['total', 'out'],
});

describeStack('webgpu', 'routines on webgpu', () => {
  const likelihood = subjects(700, 0, 9);
  let device, runner, exact;
  beforeAll(async () => {
    device = await strictly('webgpu')({ memoryBudget: 2 ** 20 });
    runner = await device.compileRoutine(walk, likelihood);
    exact = await referenceDevice().compileRoutine(walk, likelihood);
  });
  afterAll(() => device.dispose());

  async function expectRight(launch) {
    const [ours, theirs] = [await runner.run(launch), await exact.run(launch)];
    for (const name of launch.results) expectClose(ours[name], theirs[name], 1e-5);
  }

  test('launches in flight together share a trip, and give exactly what they give apart', async () => {
    const launches = Array.from({ length: 40 }, (_, i) => launchOf(1 + i, 1 + (i % 4)));
    const apart = [];
    for (const launch of launches) apart.push(await runner.run(launch));
    const before = usage.roundTrips;
    expect(await Promise.all(launches.map(runner.run))).toEqual(apart);
    expect(usage.roundTrips - before).toBeLessThan(20);
  });

  test('a long routine is spread over dispatches, which need one trip once its length is known', async () => {
    await expectRight(launchOf(2, 400));
    const [trips, dispatched] = [usage.roundTrips, dispatches()];
    await expectRight(launchOf(3, 400));
    expect(usage.roundTrips - trips).toBe(1);
    expect(dispatches() - dispatched).toBeGreaterThan(3);
  });

  test.each([
    [30_000, 1],
    [2000, 3],
  ])('%i lanes of %i parts are cut to fit the budget', async (lanes, parts) => {
    const before = usage.roundTrips;
    await expectRight(launchOf(lanes, 1, parts));
    expect(usage.roundTrips - before).toBeGreaterThan(1);
    expect(usage.peakDeviceBytes).toBeLessThan(2 ** 20);
  });

  test('a launch of few operations or few lanes stays on the host, unless many go together', async () => {
    const usual = await openBuilt('webgpu');
    const { run } = await usual.compileRoutine(walk, likelihood);
    const trips = [usage.roundTrips];
    const few = launchOf(4, 1000, 1);
    for (const launch of [launchOf(8, 2), few, launchOf(64, 100, 1), { ...few, together: 32 }]) {
      trips.push(await run(launch).then(() => usage.roundTrips));
    }
    usual.dispose();
    expect(trips.slice(1).map((count, i) => count > trips[i])).toEqual([false, false, true, true]);
    // The next test counts from the first device's usage.
    await runner.run(launchOf(1, 1));
  });

  test('a table is sent only once', async () => {
    const launch = { ...launchOf(1, 1), tables: { steps: new Float64Array(10_000).fill(1) } };
    const sent = [usage.bytesSent];
    for (let i = 0; i < 2; i++) sent.push(await runner.run(launch).then(() => usage.bytesSent));
    expect(sent[1] - sent[0] - (sent[2] - sent[1])).toBe(40_000);
  });

  test('a log likelihood of 100,000 trials keeps its digits once the offset is taken off', async () => {
    const long = subjects(100_000);
    const launch = launchOf(1, 1, 1);
    const [value] = (await (await referenceDevice().compileRoutine(walk, long)).run(launch)).out;
    const offsets = Float64Array.of(value - 1);
    const [rest] = (await (await device.compileRoutine(walk, long)).run({ ...launch, offsets }))
      .out;
    // Rounding within a chunk of trials remains.
    expect(Math.abs(rest - 1)).toBeLessThan(2e-7 * Math.abs(value));
  });
});
