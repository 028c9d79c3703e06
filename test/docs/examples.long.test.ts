/**
 * Runs the manual, and checks the estimates that it shows. With IS2_DOCS=update it writes each
 * page's outputs and figures anew instead. Another tool's code is fenced as `r foreign`.
 */
import { findProgram, testIf } from '../support/programs.js';
import { rewriteFigures, rewriteOutputs, shownOutputs, staleEstimates } from './outputs.js';
import { pages } from './pages.js';
import { runBlocks, RUNNERS } from './run.js';

const updates = process.env.IS2_DOCS === 'update';
const hasShell = process.platform !== 'win32' && findProgram('bash') !== undefined;
/** .ci/bindings installs the R and Python packages, and then runs their examples. */
const hasBindings = hasShell && process.env.IS2_BINDINGS === 'installed';

for (const [what, runner, usable] of [
  ['commands and scripts', RUNNERS.shell, hasShell],
  ['R examples', RUNNERS.r, hasBindings],
  ['Python examples', RUNNERS.python, hasBindings],
]) {
  for (const page of pages) {
    const blocks = page.blocks.filter(
      ({ language, info }) => runner.languages.includes(language) && info !== 'foreign',
    );
    if (blocks.length === 0) continue;
    testIf(usable)(`the ${what} of ${page.path} run, and give what it shows`, () => {
      const inspect = (folder) => updates && rewriteFigures(page, folder);
      const outputs = runBlocks(page.path, blocks, runner, inspect);
      expect([...outputs.keys()]).toEqual(blocks.map(({ line }) => line));
      if (updates) rewriteOutputs(page.path, outputs);
      else expect(shownOutputs(page, outputs).flatMap(staleEstimates)).toEqual([]);
    });
  }
}

testIf(hasShell)('a block that fails is reported with its line', () => {
  const blocks = [
    { language: 'sh', code: 'is2 --version\n', line: 3 },
    { language: 'js', code: 'throw new Error("wrong");\n', line: 9 },
    { language: 'sh', code: 'true\n', line: 15 },
  ];
  expect(() => runBlocks('page.md', blocks, RUNNERS.shell)).toThrow(/page\.md:9: exit 1[^]*wrong/);
});

test('a shown estimate that is far from the printed ones is stale', () => {
  const code = 'a -10.00 ± 0.03\nb -12.00 ± 0.03\n';
  const printed = 'a -10.10 ± 0.04\nb -12.30 ± 0.04\n';
  expect(staleEstimates({ code, printed })).toEqual(['-12.00 ± 0.03']);
});

test('no block escapes these runs under another name of its language', () => {
  const aliases = ['bash', 'shell', 'zsh', 'javascript', 'mjs', 'cjs', 'py'];
  const escaped = pages.flatMap(({ path, blocks }) =>
    blocks
      .filter(({ language }) => aliases.includes(language))
      .map(({ line }) => `${path}:${line}`),
  );
  expect(escaped).toEqual([]);
});
