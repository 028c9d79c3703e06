const { builtinModules } = require('node:module');
const js = require('@eslint/js');
const globals = require('globals');
const typescript = require('typescript-eslint');
const noImportCycles = require('./scripts/no-import-cycles.js');

/** The edge of the program. All the rest could run in a browser. */
const MAY_USE_NODE = [
  'src/{cli,node}/**',
  // What finds a back end, loads it, and gives it a thread or a process.
  'kernels/{peers,processor}.ts',
  'kernels/rpc/**',
  'kernels/remote/{open,server}.ts',
  'kernels/{tensorflow,webgpu}/{device,serve}.ts',
  'kernels/tensorflow/fused.ts',
  'kernels/wasm/relaxed.ts',
];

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
  {
    files: ['src/**', 'kernels/**'],
    plugins: { project: { rules: { 'no-import-cycles': noImportCycles } } },
    rules: { 'project/no-import-cycles': 'error' },
  },
  {
    files: ['src/**', 'kernels/**'],
    ignores: MAY_USE_NODE,
    rules: {
      '@typescript-eslint/no-restricted-imports': ['error', ...builtinModules],
      'no-restricted-syntax': [
        'error',
        {
          selector: 'Literal[value=/^node:/]',
          message: "Use or extend src/node. Only the program's edge imports from Node.",
        },
      ],
    },
  },
  forbid(['kernels/**'], ['src']),
  forbid(['src/*/**'], ['cli', 'report', 'workflows']),
  forbid(['src/workflows/**', 'src/node/**'], ['cli', 'report']),
  forbid(['src/report/**'], ['cli']),
  forbid(['src/cli/**'], ['test']),
  forbid(
    ['src/is2/**', 'src/diagnostics/**'],
    ['cli', 'report', 'workflows', 'model-file', 'likelihoods', 'populations', 'data', 'recipes'],
  ),
);
