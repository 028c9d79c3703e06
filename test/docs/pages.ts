import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot } from '../support/shared.js';

const FENCED = /^( *)(`{3,})([^\n`]*)\n([^]*?)^ *\2 *$/gm;

/** A page's fenced blocks, and its text without them. */
export function readPage(path) {
  const text = readFileSync(join(projectRoot, path), 'utf8').replaceAll('\r\n', '\n');
  const blocks = [...text.matchAll(FENCED)].map(({ 1: indent, 3: info, 4: code, index }) => ({
    language: info.trim().split(' ')[0].toLowerCase(),
    code: code.replace(new RegExp(`^${indent}`, 'gm'), ''),
    line: text.slice(0, index).split('\n').length,
  }));
  return { path, blocks, prose: text.replace(FENCED, '') };
}

export const pages = ['', 'docs', 'examples', 'benchmarks']
  .filter((folder) => existsSync(join(projectRoot, folder)))
  .flatMap((folder) =>
    readdirSync(join(projectRoot, folder))
      .filter((name) => (folder === 'docs' ? name.endsWith('.md') : name === 'README.md'))
      .map((name) => readPage(join(folder, name))),
  );
