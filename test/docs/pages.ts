import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot } from '../support/shared.js';

const FENCED = /^( *)(`{3,})([^\n`]*)\n([^]*?)^ *\2 *$/gm;

/** A page's fenced blocks, and its text without them. `info` is what follows a block's language. */
export function readPage(path) {
  const text = readFileSync(join(projectRoot, path), 'utf8').replaceAll('\r\n', '\n');
  const blocks = [...text.matchAll(FENCED)].map(({ 1: indent, 3: fence, 4: code, index }) => {
    const [language, ...info] = fence.trim().split(' ');
    return {
      language: language.toLowerCase(),
      info: info.join(' '),
      code: code.replace(new RegExp(`^${indent}`, 'gm'), ''),
      line: text.slice(0, index).split('\n').length,
    };
  });
  return { path, text, blocks, prose: text.replace(FENCED, '') };
}

export const pages = ['', 'docs', 'docs/tutorials', 'examples', 'benchmarks']
  .filter((folder) => existsSync(join(projectRoot, folder)))
  .flatMap((folder) =>
    readdirSync(join(projectRoot, folder))
      .filter((name) => (folder.startsWith('docs') ? name.endsWith('.md') : name === 'README.md'))
      .map((name) => readPage(join(folder, name))),
  );
