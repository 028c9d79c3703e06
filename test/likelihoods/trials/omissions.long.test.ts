import { tracedLogLikelihood } from '../../../kernels/reference/evaluate.js';
import { loadModel } from '../../../src/model-file/load.js';
import { simulate } from '../../../src/workflows/inspect/simulate.js';
import { save, toCsv } from '../support.js';
import { FAMILIES, MODELS, window } from './families.js';

const contaminant = { share: 0.1, range: [0.1, 1.5] };
const CASES = [
  ...FAMILIES.flatMap((name) => [
    { name, keys: { deadline: 0.9 } },
    { name, keys: { window } },
    { name, keys: { withheld: 'b', deadline: 0.9 } },
    { name, keys: { withheld: 'a' } },
  ]),
  { name: 'lba', keys: { deadline: 0.9, drift: 'renormalised', contaminant } },
  { name: 'lba', keys: { window: { min: 0.4 } } },
  { name: 'rdm', keys: { withheld: 'b', deadline: 0.9, contaminant } },
  { name: 'lnr', keys: { window, deadline: 0.9, contaminant } },
  { name: 'full', keys: { deadline: 0.9 } },
  { name: 'stop', keys: {}, ssd: 0.25 },
  { name: 'stop', keys: {}, ssd: '' },
  { name: 'stop', keys: { deadline: 0.5 }, ssd: 0.25 },
].map((one) => ({ ssd: '', ...one, title: JSON.stringify(one) }));

describe.each(CASES)('$title', ({ name, keys: given, ssd }) => {
  const keys = given as Record<string, never>;
  const model = (data) => ({ ...MODELS[name], responses: ['a', 'b'], ...keys, data });
  const effect = { [name === 'stop' ? 'muStop' : 't0']: 0.2 };
  const row = (subject, response, rt) => ({ subject, stimulus: 'a', ssd, response, rt });
  const limits: { min?: number; max?: number } = keys.window ?? {};
  const [first, last] = [limits.min ?? 0, Math.min(limits.max ?? 2e4, keys.deadline ?? 2e4)];
  // The midpoint rule in log(rt + 0.1), on each side of the times at which the density has an edge.
  const edges = [
    first,
    ...[0.1, 0.2, 0.35, 0.5, 0.7, 3].filter((t) => t > first && t < last),
    last,
  ];
  const nodes = edges.slice(1).flatMap((end, piece) => {
    const step = Math.log((end + 0.1) / (edges[piece] + 0.1)) / 100;
    return Array.from({ length: 100 }, (_, i) => {
      const shifted = (edges[piece] + 0.1) * Math.exp((i + 0.5) * step);
      return { rt: shifted - 0.1, width: shifted * step };
    });
  });
  const timed = ['a', 'b'].filter((response) => response !== keys.withheld);
  const outcomes = timed.flatMap((response) => nodes.map((node) => ({ response, ...node })));
  if (!keys.window) outcomes.push({ response: '', rt: '' as never, width: 1 });
  let masses: number[];

  beforeAll(async () => {
    const data = outcomes.map(({ response, rt }, i) => row(i, response, rt));
    const { density, trials } = (await loadModel({ ...model(data), rtUnit: 's' })).problem[
      'likelihood'
    ];
    const logLikelihood = tracedLogLikelihood(density, trials);
    masses = outcomes.map(
      ({ width }, i) => width * Math.exp(logLikelihood(i, Float64Array.of(Math.log(0.2)))),
    );
  });

  test('the responses and the rows without a time have a total probability of 1', () => {
    expect(Math.abs(masses.reduce((a, b) => a + b) - 1)).toBeLessThan(2e-4);
  });

  test('the simulator matches the likelihood', async () => {
    const count = 5000;
    const design = Array.from({ length: count }, () => row(1, timed[0], 0.45));
    const effects = save(toCsv([{ subject: 1, ...effect }]));
    const { data } = await simulate(model(design), { effects });
    expect(data).toHaveLength(count);
    const events = [
      ({ rt }) => rt === '',
      ...timed.flatMap((response) =>
        [0.5, 0.7, Infinity].map(
          (end) => (one) => one.rt !== '' && one.response === response && one.rt <= end,
        ),
      ),
    ];
    for (const happens of events) {
      const chance = masses.reduce(
        (total, mass, i) => total + (happens(outcomes[i]) ? mass : 0),
        0,
      );
      const error = Math.sqrt(Math.abs(count * chance * (1 - chance)) + 1);
      expect(Math.abs(data.filter(happens).length - count * chance) / error).toBeLessThan(4.5);
    }
  });
});
