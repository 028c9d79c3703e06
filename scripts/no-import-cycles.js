// An ESLint rule against import cycles. The published ones pass over imports of types and lazy calls
// of `require`, which this project has many of. TypeScript's own scanner finds both, and is quick.
const { existsSync, readFileSync } = require('node:fs');
const { dirname, relative, resolve } = require('node:path');
const { preProcessFile } = require('typescript');

function importsOf(file, text) {
  return preProcessFile(text, true, true)
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName, pos }) => ({
      pos,
      target: resolve(dirname(file), fileName.replace(/\.js$/, '.ts')),
    }));
}

/** The files that each file imports. */
const graph = new Map();

function targetsOf(file) {
  if (!graph.has(file)) {
    const imports = existsSync(file) ? importsOf(file, readFileSync(file, 'utf8')) : [];
    graph.set(
      file,
      imports.map(({ target }) => target),
    );
  }
  return graph.get(file);
}

/** The shortest chain of imports from one file to another, if there is one. */
function chain(from, to) {
  const chains = new Map([[from, [from]]]);
  for (const [file, path] of chains) {
    if (file === to) return path;
    for (const next of targetsOf(file)) if (!chains.has(next)) chains.set(next, [...path, next]);
  }
  return undefined;
}

module.exports = {
  meta: { type: 'problem', messages: { cycle: 'This import closes a cycle: {{files}}.' } },
  create: (context) => ({
    Program() {
      const { filename, sourceCode, cwd } = context;
      const imports = importsOf(filename, sourceCode.text);
      graph.set(
        filename,
        imports.map(({ target }) => target),
      );
      for (const { pos, target } of imports) {
        const cycle = chain(target, filename);
        if (!cycle) continue;
        const files = cycle.map((file) => relative(cwd, file)).join(' → ');
        context.report({
          loc: sourceCode.getLocFromIndex(pos),
          messageId: 'cycle',
          data: { files },
        });
      }
    },
  }),
};
