import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { projectRoot } from '../support/shared.js';
import { pages, readPage } from './pages.js';

/** As GitHub makes them from headings. */
const anchorsOf = ({ prose }) =>
  [...prose.matchAll(/^#+ +(.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{Nd} _-]/gu, '')
      .replaceAll(' ', '-'),
  );

const linksOf = ({ path, prose }) =>
  [...prose.replace(/`[^`\n]*`/g, '').matchAll(/\]\(([^)\s]+)[^)]*\)/g)]
    .filter(([, link]) => !/^[a-z]+:/.test(link))
    .map(([, link]) => {
      const [file, anchor] = decodeURI(link).split('#');
      return { from: path, link, file: file ? join(dirname(path), file) : path, anchor };
    });

const resolves = ({ file, anchor }) =>
  existsSync(join(projectRoot, file)) &&
  (!anchor || !file.endsWith('.md') || anchorsOf(readPage(file)).includes(anchor));

test('every link in the manual leads to a file and a heading that exist', () => {
  const broken = pages.flatMap(linksOf).filter((link) => !resolves(link));
  expect(broken.map(({ from, link }) => `${from}: ${link}`)).toEqual([]);
});

test('the index leads to every page of the manual', () => {
  const linked = ['README.md', 'docs/README.md']
    .map(readPage)
    .flatMap(linksOf)
    .map(({ file }) => file);
  const manual = pages.map(({ path }) => path).filter((path) => path.startsWith('docs'));
  expect(manual.filter((path) => !linked.includes(path))).toEqual([]);
});

test('every page that the source names exists', () => {
  const named = ['src', 'kernels'].flatMap((folder) =>
    readdirSync(join(projectRoot, folder), { recursive: true })
      .filter((file) => file.endsWith('.ts'))
      .flatMap((file) => {
        const source = readFileSync(join(projectRoot, folder, file), 'utf8');
        return source.match(/\bdocs\/[\w/-]+\.md/g) ?? [];
      }),
  );
  expect([...new Set(named)].filter((page) => !existsSync(join(projectRoot, page)))).toEqual([]);
});
