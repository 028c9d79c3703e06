/**
 * Runs a page's blocks in order, in a copy of the examples with `is2` on the PATH. Its `sh` and `js`
 * blocks share one shell. Its `r` blocks are one script, and so are its `python` blocks.
 */
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { projectRoot } from '../support/shared.js';

const LINKED = ['dist', 'node_modules'];
const COPIED = ['benchmarks', 'examples', 'package.json'];

const PROGRAMS = {
  is2: 'exec node "$(dirname "$0")/../project/dist/src/cli/main.js" "$@"',
  // `npm test` would run this file again, and `npm install` would change the linked folders.
  npm: 'echo "npm does not run here: fence the block as console." >&2; exit 1',
};

function runInCopy(command, files, inspect) {
  const folder = mkdtempSync(join(tmpdir(), 'is2-docs-'));
  const [project, bin] = ['project', 'bin'].map((name) => join(folder, name));
  try {
    [project, bin].forEach((path) => mkdirSync(path));
    for (const name of LINKED) symlinkSync(join(projectRoot, name), join(project, name));
    for (const name of COPIED) {
      cpSync(join(projectRoot, name), join(project, name), { recursive: true });
    }
    for (const [name, body] of Object.entries(PROGRAMS)) {
      writeFileSync(join(bin, name), `#!/bin/sh\n${body}\n`, { mode: 0o755 });
    }
    for (const [name, text] of Object.entries(files)) writeFileSync(join(project, name), text);
    const ended = spawnSync(command[0], [...command.slice(1), 'page.script'], {
      cwd: project,
      // Other tests run beside these, so a second thread would only compile the same code again.
      env: { ...process.env, PATH: bin + delimiter + process.env.PATH, SLURM_CPUS_PER_TASK: '1' },
      stdio: ['ignore', 'pipe', 'pipe'],
      encoding: 'utf8',
      maxBuffer: 2 ** 26,
      timeout: 280_000,
    });
    if (ended.status === 0) inspect?.(project);
    return ended;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Each prints a line before every block, by which the output is cut up afterwards. */
export const RUNNERS = {
  shell: {
    languages: ['sh', 'js'],
    command: ['bash', '-e', '-o', 'pipefail'],
    say: (text) => `echo '${text}'`,
  },
  r: { languages: ['r'], command: ['Rscript'], say: (text) => `writeLines("${text}")` },
  python: { languages: ['python'], command: ['python3'], say: (text) => `print("${text}")` },
};

/** What each block printed, by its line. `inspect` is shown the folder before it is removed. */
export function runBlocks(path, blocks, { command, say }, inspect?) {
  const files = {};
  const steps = blocks.map(({ language, code, line }) => {
    const name = `block-${line}.${/\brequire\(|\bmodule\.exports\b/.test(code) ? 'cjs' : 'mjs'}`;
    if (language === 'js') files[name] = code;
    return `${say(`@block ${line}`)}\n${language === 'js' ? `node ${name}` : code}`;
  });
  const ended = runInCopy(command, { ...files, 'page.script': steps.join('\n') }, inspect);
  const parts = [...(ended.stdout ?? '').matchAll(/@block (\d+)\n([^]*?)(?=@block \d|$)/g)];
  if (ended.status === 0) return new Map(parts.map(([, line, output]) => [Number(line), output]));
  const cause = ended.error?.message ?? `exit ${ended.status}`;
  throw new Error(`${path}:${parts.at(-1)?.[1]}: ${cause}\n${ended.stderr?.slice(-3000)}`);
}
