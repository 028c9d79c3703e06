const js = require('@eslint/js');
const globals = require('globals');
const typescript = require('typescript-eslint');

/** Imports point one way: cli and report, workflows, the rest of src, kernels. */
const forbid = (files, folders) => ({
  files,
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          { regex: `^(\\.\\./)+(${folders.join('|')})/`, message: 'See docs/architecture.md.' },
        ],
      },
    ],
  },
});

module.exports = typescript.config(
  { ignores: ['dist', 'coverage'] },
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['test/**'], languageOptions: { globals: globals.jest } },
  { files: ['**/*.js', '**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  {
    files: ['src/**', 'kernels/**'],
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  forbid(['kernels/**'], ['src']),
  forbid(['src/*/**'], ['cli', 'report', 'workflows']),
  forbid(['src/workflows/**', 'src/node/**'], ['cli', 'report']),
  forbid(['src/report/**'], ['cli']),
  forbid(['src/cli/**'], ['test']),
  forbid(
    ['src/is2/**', 'src/diagnostics/**'],
    [
      'cli',
      'report',
      'workflows',
      'model-file',
      'likelihoods',
      'populations',
      'methods',
      'data',
      'kernels',
    ],
  ),
);
