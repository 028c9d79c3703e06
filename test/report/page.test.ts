import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { methodsParagraph } from '../../src/report/methods/paragraph.js';
import { findProgram } from '../support/programs.js';
import { projectRoot } from '../support/shared.js';
import { choices, LEVEL, MODEL, openStudy, responseTimes, SUBJECT } from './study.js';

const ROUGH = ['--draws', '640'];
let study, full, flat;

beforeAll(() => {
  study = openStudy();
  const model = responseTimes(study);
  const priors = { mu: { t0: { mean: -1.5, sd: 0.5 } }, covariance: { scale: 0.3 } };
  full = study.store(
    'estimate',
    'full',
    { ...model, priors, name: MODEL },
    ...ROUGH,
    '--seed',
    '7',
  );
  const parameters = { ...model.parameters, m: '~ 1', t0: 0.1 };
  flat = study.store('estimate', 'flat', { ...model, parameters }, '--draws', '20');
  study.store('estimate', 'choice', choices(study), ...ROUGH);
  study.write(
    'own.mjs',
    `export default {
      parameters: { p: { min: 0, max: 1 } },
      logPrior: () => 0,
      logLikelihood: ({ p }) => 7 * Math.log(p) + 3 * Math.log(1 - p),
    };`,
  );
  study.store('estimate', 'own', { family: './own.mjs' }, ...ROUGH);
  study.is2('report', 'flat.json', 'full.json', 'choice.json', 'own.json', '--out', 'page.html');
});
afterAll(() => study.close());

describe('the report', () => {
  test('has no undefined number, and does not show where the files lie', () => {
    expect(study.read('page.html')).not.toMatch(/NaN|undefined|Infinity|\[object/);
    expect(study.read('page.html')).not.toContain(study.path(''));
    expect(study.read('page.html')).not.toContain(projectRoot);
  });

  test('states the design, each prior, the seed and the estimate in its methods', () => {
    const text = methodsParagraph(full);
    expect(text).toContain('log-normal race model, fitted to 2,000 trials from 5 subjects');
    expect(text).toContain('m ~ match, s = 0.5 and t0 ~ instruction');
    expect(text).toContain('mean −1.5 and SD 0.5 for t0[');
    expect(text).toContain('2 degrees of freedom and scale 0.3.');
    expect(text).toContain('seed 7');
    const [, stated] = text.replaceAll('−', '-').match(/likelihood was (-?[\d.]+)/);
    expect(Number(stated)).toBeCloseTo(full.logMarginalLikelihood, 1);
    expect(methodsParagraph(flat)).toContain('rated this estimate as unreliable');
  });

  test('states a convention that only the family knows', () => {
    const model = { ...full.model, timeout: 'soft', bounds: { t0: { min: 0.05 } } };
    expect(methodsParagraph({ ...full, model })).toMatch(/timeout was soft.*t0 \(min 0\.05\)/);
  });

  test('is drawn from a result without draws, as --json prints it', () => {
    study.write('printed.json', { ...full, draws: undefined });
    study.is2('report', 'printed.json', '--out', 'printed.html');
    expect(study.read('printed.html')).toMatch(/data-name="[^"]*posterior"/);
  });

  test.each([
    ['a file that is no result', ['trials.csv', '--out', 'x.html'], /trials\.csv is not a result/],
    ['a missing file', ['none.json', '--out', 'x.html'], /none\.json: there is no such file/],
    ['to overwrite a result', ['--out', 'full.json', 'flat.json'], /not written to full\.json/],
  ])('refuses %s with exit code 2', (_, args, message) => {
    const { status, stderr } = study.run('report', ...args);
    expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
  });
});

const executablePath = findProgram('chromium', 'chromium-browser', 'google-chrome');

(executablePath ? describe : describe.skip)('the report in Chromium', () => {
  let browser;
  beforeAll(async () => {
    browser = await chromium.launch({
      executablePath,
      // Chromium does not start as root with its sandbox.
      chromiumSandbox: process.getuid?.() !== 0,
      args: [
        '--disable-gpu',
        '--disable-quic',
        '--no-first-run',
        '--disable-background-networking',
        '--disable-component-update',
        '--disable-sync',
      ],
    });
  });
  afterAll(() => browser.close());

  async function open(options = {}, file = 'page.html') {
    const page = await browser.newPage(options);
    const events = [];
    page.on('request', (request) => events.push(request.url()));
    page.on('console', (message) => events.push(message.text()));
    page.on('pageerror', (error) => events.push(error.message));
    await page.goto(pathToFileURL(study.path(file)).href);
    return { page, events };
  }

  test('loads nothing else, and keeps names as text', async () => {
    const { page, events } = await open();
    expect(events).toEqual([page.url()]);
    expect(await page.title()).toBe('Bayesian model comparison');
    expect(await page.locator('script').count()).toBe(1);
    expect(await page.locator('h2').allTextContents()).toEqual([
      'Ranking on data set 1',
      MODEL,
      'flat',
      'choice',
      'own',
    ]);
    expect(await page.locator('td').allTextContents()).toContain(SUBJECT);
    expect(await page.locator('svg title').allTextContents()).toContain(SUBJECT);
    const labels = await page.locator('svg text').allTextContents();
    expect(labels).toEqual(expect.arrayContaining([MODEL, LEVEL, `instruction ${LEVEL}`]));
  });

  test('gives the Bayes factor, and warns of the unreliable estimate', async () => {
    const { page } = await open();
    const lead = await page.locator('.lead').innerText();
    const expected = full.logMarginalLikelihood - flat.logMarginalLikelihood;
    expect(Number(lead.match(/log ([\d.]+)/)[1])).toBeCloseTo(expected, 1);
    expect(lead).toContain('This comparison is unreliable');
    await page.getByRole('link', { name: 'flat' }).click();
    expect(await page.locator('#section-3').innerText()).toContain('Do not report this estimate');
  });

  test('shows its figures without scripts', async () => {
    const { page } = await open({ javaScriptEnabled: false });
    const shown = page.locator('figure > svg:visible');
    const names = await Promise.all(
      (await shown.all()).map((svg) => svg.getAttribute('aria-label')),
    );
    const of = (model, ...figures) => figures.map((figure) => `${model} ${figure}`);
    expect(names).toEqual([
      'ranking',
      ...of(MODEL, 'convergence', 'posterior', 'subjects', 'response times', 'accuracy'),
      ...of('choice', 'convergence', 'posterior', 'subjects', 'share of choices'),
      ...of('own', 'convergence', 'posterior'),
    ]);
  });

  test.each([1200, 360])('fits %i pixels, with every label inside its figure', async (width) => {
    const { page } = await open({ viewport: { width, height: 800 } });
    const found = await page.evaluate(() => {
      const { document } = globalThis;
      document.querySelectorAll('details').forEach((details) => (details.open = true));
      const labels = [...document.querySelectorAll('svg text')].filter(
        (text) => text.getBoundingClientRect().width > 0,
      );
      const cut = labels.filter((text) => {
        const [own, frame] = [text, text.closest('svg')].map((one) => one.getBoundingClientRect());
        const over = [frame.left - own.left, own.right - frame.right, own.bottom - frame.bottom];
        return Math.max(...over) > 1;
      });
      return {
        width: document.documentElement.scrollWidth,
        cut: cut.map((text) => text.textContent),
        smallest: Math.min(...labels.map((text) => text.getBoundingClientRect().height)),
      };
    });
    expect(found).toMatchObject({ width, cut: [] });
    expect(found.smallest).toBeGreaterThan(10);
  });

  test('saves a figure as an SVG that stands alone, and as a PNG', async () => {
    const { page } = await open();
    for (const format of ['svg', 'png']) {
      const saved = page.waitForEvent('download');
      await page
        .getByRole('button', { name: `Save ${format.toUpperCase()}` })
        .first()
        .click();
      await (await saved).saveAs(study.path((await saved).suggestedFilename()));
    }
    expect(readFileSync(study.path('ranking.png')).readUInt32BE(16)).toBe(2520);
    const alone = await open({}, 'ranking.svg');
    expect(await alone.page.locator('parsererror').count()).toBe(0);
    expect(await alone.page.locator('text').allTextContents()).toContain(MODEL);
  });
});
