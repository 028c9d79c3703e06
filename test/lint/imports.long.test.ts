import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { projectRoot } from '../support/shared.js';

test('ESLint refuses imports from Node and import cycles, those of types and lazy ones too', () => {
  const lines = [
    ["export { join } from 'node:path';", 'no-restricted-syntax'],
    ["export { statSync } from 'fs';", '@typescript-eslint/no-restricted-imports'],
    ["export type { Model } from './index.js';", 'project/no-import-cycles'],
    ["export const lazy = import('./node/files.js');", 'project/no-import-cycles'],
    ["export { Random } from './numerics/random.js';", undefined],
  ];
  const eslint = join(projectRoot, 'node_modules', 'eslint', 'bin', 'eslint.js');
  const { stdout } = spawnSync(
    process.execPath,
    [eslint, '--format=json', '--stdin', '--stdin-filename=src/errors.ts'],
    {
      cwd: projectRoot,
      encoding: 'utf8',
      input: lines.map(([line]) => line).join('\n'),
    },
  );
  const [{ messages }] = JSON.parse(stdout);
  const found = lines.map((_, i) => messages.find(({ line }) => line === i + 1)?.ruleId);
  expect(found).toEqual(lines.map(([, rule]) => rule));
});
