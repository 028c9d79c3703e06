/**
 * Runs the manual. A page's `sh` and `js` blocks run in order, in one shell, in a copy of the
 * project with `is2` on the PATH. Its `r` blocks are one script, and so are its `python` blocks.
 */
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { testIf } from '../support/programs.js';
import { projectRoot } from '../support/shared.js';
import { pages } from './pages.js';

const LINKED = ['dist', 'node_modules'];
const LEFT_OUT = ['.git', 'test', 'coverage'];

const PROGRAMS = {
  is2: 'exec node "$(dirname "$0")/../project/dist/src/cli/main.js" "$@"',
  // `npm test` would run this file again, and `npm install` would change the linked folders.
  npm: 'echo "npm does not run here: fence the block as console." >&2; exit 1',
};

/** Runs a script, with the files that it needs, in a fresh copy of the project. */
function runInCopy(command, files) {
  const folder = mkdtempSync(join(tmpdir(), 'is2-docs-'));
  const [project, bin] = ['project', 'bin'].map((name) => join(folder, name));
  try {
    [project, bin].forEach((path) => mkdirSync(path));
    for (const name of readdirSync(projectRoot)) {
      const [from, to] = [join(projectRoot, name), join(project, name)];
      if (LINKED.includes(name)) symlinkSync(from, to);
      else if (!LEFT_OUT.includes(name)) cpSync(from, to, { recursive: true });
    }
    for (const [name, body] of Object.entries(PROGRAMS)) {
      writeFileSync(join(bin, name), `#!/bin/sh\n${body}\n`, { mode: 0o755 });
    }
    for (const [name, text] of Object.entries(files)) writeFileSync(join(project, name), text);
    const { status, stderr, error } = spawnSync(command[0], command.slice(1), {
      cwd: project,
      // Other tests run beside these, so a second thread would only compile the same code again.
      env: { ...process.env, PATH: bin + delimiter + process.env.PATH, SLURM_CPUS_PER_TASK: '1' },
      stdio: ['ignore', 'ignore', 'pipe'],
      encoding: 'utf8',
      timeout: 280_000,
    });
    return status === 0 ? 'ran' : `${error?.message ?? `exit ${status}`}\n${stderr.slice(-3000)}`;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function runShell(path, blocks) {
  const files = {};
  const steps = blocks.map(({ language, code, line }) => {
    const start = `page_block=${line}\n`;
    if (language === 'sh') return start + code;
    const name = `block-${line}.${/\brequire\(|\bmodule\.exports\b/.test(code) ? 'cjs' : 'mjs'}`;
    files[name] = code;
    return `${start}node ${name}\n`;
  });
  const trap = `trap 'echo "in the block at ${path}:$page_block" >&2' EXIT`;
  files['page.sh'] = [trap, ...steps].join('\n');
  return runInCopy(['bash', '-e', '-o', 'pipefail', 'page.sh'], files);
}

const runScript = (program) => (path, blocks) =>
  runInCopy([program, 'page.script'], { 'page.script': blocks.map(({ code }) => code).join('\n') });

const works = (program, ...args) => spawnSync(program, args).status === 0;
const hasShell = process.platform !== 'win32' && works('bash', '-c', 'true');

/** .ci/bindings installs the R and Python packages, and then runs their examples. */
const hasBindings = () => process.env.IS2_BINDINGS === 'installed';

const RUNNERS = [
  { what: 'commands and scripts', languages: ['sh', 'js'], run: runShell, usable: () => true },
  {
    what: 'R examples',
    languages: ['r'],
    run: runScript('Rscript'),
    usable: hasBindings,
  },
  {
    what: 'Python examples',
    languages: ['python'],
    run: runScript('python3'),
    usable: hasBindings,
  },
];

for (const { what, languages, run, usable } of RUNNERS) {
  const testIfUsable = testIf(hasShell && usable());
  for (const page of pages) {
    const blocks = page.blocks.filter(({ language }) => languages.includes(language));
    if (blocks.length === 0) continue;
    testIfUsable(`the ${what} of ${page.path} run`, () => {
      expect(run(page.path, blocks)).toBe('ran');
    });
  }
}

testIf(hasShell)('a block that fails is reported with its line', () => {
  const blocks = [
    { language: 'sh', code: 'is2 --version\n', line: 3 },
    { language: 'js', code: 'throw new Error("wrong");\n', line: 9 },
    { language: 'sh', code: 'true\n', line: 15 },
  ];
  expect(runShell('page.md', blocks)).toMatch(/^exit 1[^]*wrong[^]*page\.md:9/);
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
