import { rmSync } from 'node:fs';
import { openStudy, responseTimes } from './study.js';

let study;
beforeAll(() => (study = openStudy()));
afterAll(() => study.close());

/** The page's text, and the names of its figures. */
function reportOf(...files) {
  study.is2('report', ...files, '--out', 'page.html');
  const page = study.read('page.html');
  expect(page).not.toMatch(/NaN|undefined|Infinity|\[object/);
  return {
    text: page
      .replace(/<[^>]*>/g, ' ')
      .replace(/\s+/g, ' ')
      .replaceAll('−', '-'),
    figures: [...page.matchAll(/data-name="([^"]*)"/g)].map(([, name]) => name),
  };
}

describe('the report of a sweep', () => {
  let sweep;
  beforeAll(() => {
    const parameters = { m: ['~ 1', '~ match'], s: 0.5, t0: 0.1 };
    sweep = study.store(
      'sweep',
      'space',
      { ...responseTimes(study), parameters },
      '--draws',
      '320',
    );
  });

  test('gives the inclusion factors and the best model', () => {
    const { text, figures } = reportOf('space.json');
    expect(figures.slice(0, 2)).toEqual(['ranking', 'space-inclusion']);
    const [, shown] = text.match(/m ~ match 0\.500 \S+ 0\.999 (-?[\d.]+) ±/);
    expect(Number(shown)).toBeCloseTo(sweep.inclusion[0].logBayesFactor, 1);
    expect(text).toContain('Its parameters were m ~ match');
  });

  test('goes with a comparison and a sensitivity analysis of its results', () => {
    const files = sweep.models.map(({ file }) => file);
    study.is2('compare', ...files, '--out', 'comparison.json');
    const flags = ['--factors', '0.9', '--draws', '320', '--threads', '1'];
    study.is2('sensitivity', ...files, ...flags, '--out', 'sensitivity.json');
    const { text, figures } = reportOf('comparison.json', 'sensitivity.json');
    expect(figures).toEqual(['ranking', 'prior-sensitivity']);
    expect(text).toContain('ranks first at every width of the priors');
  });

  test('names failed models, and needs no file but the summary', () => {
    rmSync(study.path(sweep.models[0].file));
    const failed = [{ name: 'third', choices: {}, reason: 'It has no column age.' }];
    const inclusion = [{ ...sweep.inclusion[0], logBayesFactor: null, standardError: null }];
    study.write('failed.json', { ...sweep, failed, inclusion, verdict: 'unreliable' });
    const { text, figures } = reportOf('failed.json');
    expect(figures).toEqual(['ranking']);
    expect(text).toMatch(/1 model failed .* third It has no column age\..* unknown/);
  });
});

test('the report of a benchmark gives each speed, and marks a device that is wrong', () => {
  const device = (name, speedUp, error) => ({
    name,
    hardware: 'a processor',
    gpu: false,
    precision: 'float32',
    openSeconds: 0.1,
    throughput: [{ size: 'small', compileSeconds: 0.2, trialsPerSecond: 4e7 * speedUp, speedUp }],
    estimate: {
      seconds: 2 / speedUp,
      logMarginalLikelihood: 5,
      standardError: 0.1,
      targetMet: true,
      speedUp,
    },
    peakMemoryBytes: 1e8,
    peakDeviceBytes: null,
    error,
    agrees: error < 0.01,
  });
  study.write('bench.json', {
    formatVersion: 1,
    kind: 'bench',
    machine: { processor: 'a processor', threads: 2, platform: 'linux', node: '20' },
    sizes: [{ name: 'small', subjects: 10, trials: 100, particles: 64 }],
    targetError: 0.1,
    devices: [device('cpu', 1, 1e-4), device('tfjs', 0.05, 3)],
    unavailable: [{ name: 'cuda', reason: 'There is no driver.' }],
  });
  const { text, figures } = reportOf('bench.json');
  expect(figures).toEqual(['device-speed', 'time-to-an-estimate']);
  expect(text).toMatch(/No device ran on a GPU.*40 \(1×\) 2 \(0\.05×\).*too large.*no driver/);
});
