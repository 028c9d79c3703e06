/** Packs Node, this package and the WebGPU stack into one archive, for machines with no network. */

import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { BUNDLED_STACKS, stackLayout } from '../../../kernels/peers.js';
import { InputError } from '../../errors.js';
import { onDisk, prepareOutput, writeScript } from '../files.js';
import { copyDependencies } from './dependencies.js';
import { run } from './install.js';
import { installWebgpu } from './webgpu.js';

/** It calls no other program unless it is reached through a link, so it runs with an empty PATH. */
const START_SCRIPT = `#!/bin/sh
self=$0
if [ -L "$self" ]; then self=$(command -p readlink -f "$self"); fi
case $self in */*) root=\${self%/*}/.. ;; *) root=.. ;; esac
exec "$root/libexec/node" "$root/dist/src/cli/main.js" "$@"
`;

/** By the file's name. Any other name gets xz, which makes the smallest archive. */
const COMPRESSION: [RegExp, string[]][] = [
  [/\.tar$/, []],
  [/\.t?gz$/, ['--gzip']],
];

function checkPlatform(): void {
  if (process.platform !== 'linux' || process.arch !== 'x64') {
    throw new InputError('A bundle holds this Node, so it must be made on Linux for x64.');
  }
  if ((process.config.variables as { node_shared?: boolean }).node_shared) {
    throw new InputError(
      "This Node needs its distribution's own libraries. Make the bundle with one from nodejs.org.",
    );
  }
}

const copy = (from: string, to: string): void =>
  fs.cpSync(from, to, { recursive: true, dereference: true });

function stageProduct(stage: string): void {
  const root = join(__dirname, '..', '..', '..', '..');
  const { files }: { files: string[] } = JSON.parse(
    fs.readFileSync(join(root, 'package.json'), 'utf8'),
  );
  for (const file of ['package.json', 'README.md', 'LICENSE', ...files]) {
    if (fs.existsSync(join(root, file))) copy(join(root, file), join(stage, file));
  }
  copyDependencies(root, stage);
  copy(process.execPath, join(stage, 'libexec', 'node'));
  writeScript(join(stage, 'bin', 'is2'), START_SCRIPT);
}

function stageWebgpu(stage: string, scratch: string): void {
  installWebgpu(scratch, { portable: true });
  const from = stackLayout('webgpu', scratch);
  const to = stackLayout('webgpu', join(stage, BUNDLED_STACKS, 'webgpu'));
  for (const file of ['package.json', 'LICENSE.md', 'index.js', 'dist/linux-x64']) {
    copy(join(from.peer, file), join(to.peer, file));
  }
  for (const part of ['runtime', 'glibc'] as const) copy(from[part], to[part]);
  copy(join(from.library, 'share', 'licenses'), join(to.library, 'share', 'licenses'));
}

export function bundle(out: string): { file: string; bytes: number } {
  checkPlatform();
  prepareOutput(out);
  const file = resolve(out);
  const work = fs.mkdtempSync(join(tmpdir(), 'is2-bundle-'));
  const [stage, draft] = [join(work, 'stage'), join(dirname(file), `.${basename(work)}`)];
  try {
    stageWebgpu(stage, join(work, 'webgpu'));
    stageProduct(stage);
    const compression = COMPRESSION.find(([name]) => name.test(file))?.[1] ?? ['--xz'];
    const flags = ['--create', '--owner=0', '--group=0', '--force-local', ...compression];
    run('tar', [...flags, '--file', draft, ...fs.readdirSync(stage)], stage);
    onDisk('write', out, () => fs.renameSync(draft, file));
    return { file, bytes: fs.statSync(file).size };
  } finally {
    for (const path of [work, draft]) fs.rmSync(path, { recursive: true, force: true });
  }
}
