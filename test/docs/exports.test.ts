import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot } from '../support/shared.js';
import { readPage } from './pages.js';

test('the manual lists exactly the values and types that the library exports', () => {
  const source = readFileSync(join(projectRoot, 'src', 'index.ts'), 'utf8');
  const exported = [...source.matchAll(/^export (type )?(?:\{([^}]*)\}|\* (as \w+))/gm)].flatMap(
    ([, type = '', names, namespace]) =>
      (names ?? namespace)
        .split(',')
        .filter((name) => name.trim())
        .map((name) => type + name.trim().replace(/(\w+ )?as /, '')),
  );
  const [table] = /^\| Topic [^]*?\n\n/m.exec(readPage('docs/commands.md').prose);
  const namesIn = (cell = '') => cell.match(/\w+(?=`)/g) ?? [];
  const listed = table.split('\n').flatMap((row) => {
    const [, , values, types] = row.split('|');
    return [...namesIn(values), ...namesIn(types).map((name) => `type ${name}`)];
  });
  expect(exported).toContain('estimate');
  expect(listed.sort()).toEqual(exported.sort());
});
