import { spawnSync } from 'node:child_process';
import fc from 'fast-check';
import { Matrix, SingularValueDecomposition } from 'ml-matrix';
import { tableFromRows } from '../../src/data/table.js';
import { InputError } from '../../src/errors.js';
import { codeFormula } from '../../src/model-file/formula/coding.js';
import { parseFormula } from '../../src/model-file/formula/parse.js';
import { tableLookup } from '../../src/model-file/formula/variables.js';
import { findProgram, testIf } from '../support/programs.js';
import { refusal, save, toCsv } from '../likelihoods/support.js';

const SEEDED = { seed: 1, numRuns: 200 };
const termsOf = (text) =>
  parseFormula(text, 'f').terms.map((term) =>
    term
      .map(({ name }) => name)
      .sort()
      .join(':'),
  );

const rows = ['u', 'v'].flatMap((a, i) =>
  [1, 2, 3].flatMap((b) =>
    ['p', 'q'].flatMap((c, k) =>
      [0, 1].map((n) => ({ a, b, c, x: n * 17 + i * 7 + b * b + k / 2 })),
    ),
  ),
);

/** The design matrix, one array a column. */
function columnsOf(text, contrasts = {}) {
  const { columns } = codeFormula(text, tableLookup(tableFromRows(rows), {}, 'f'), contrasts, 'f');
  return columns.map(({ weight, covariates }) =>
    rows.map(
      (_, row) => covariates.reduce((x, { covariate }) => x * covariate[row], weight({ row })) + 0,
    ),
  );
}

const expressions = fc.letrec((tie) => ({
  any: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom('a', 'b', 'c'),
    fc
      .tuple(tie('any'), fc.constantFrom('+', '*', ':'), tie('any'))
      .map((parts) => `(${parts.join(' ')})`),
  ),
})).any;

test.each([
  ['~ a * b', ['a', 'b', 'a:b']],
  ['~ a:b + c', ['c', 'a:b']],
  ['~ (a + b):c', ['a:c', 'b:c']],
  ['~ (a + b + c)^2 - b:a', ['a', 'b', 'c', 'a:c', 'b:c']],
  ['~ a + a + a:a', ['a']],
  ['~ `set size` + größe', ['set size', 'größe']],
])('%s expands as in R', (text, terms) => {
  expect(termsOf(text)).toEqual(terms);
});

test('only a lone factor or interaction of factors means cell means', () => {
  const has = (text) => parseFormula(text, 'f').intercept;
  expect(['~ a', '~ a:b', '~ 0 + a + b', '~ a + b - 1'].some(has)).toBe(false);
  expect(['~ 1', '~ 1 + a', '~ a + b', '~ numeric(x)', '~ a:numeric(x)'].every(has)).toBe(true);
});

test('any text is either parsed or refused as bad input', () => {
  const pieces = fc.constantFrom(...'~~++-*:^()`012ab /|', 'numeric(', '__proto__');
  const attempt = (parts) => {
    try {
      const { intercept, terms } = parseFormula(`~${parts.join('')}`, 'f');
      return intercept || terms.length > 0;
    } catch (error) {
      return error instanceof InputError;
    }
  };
  fc.assert(fc.property(fc.array(pieces, { maxLength: 8 }), attempt), { ...SEEDED, numRuns: 3000 });
});

test('spaces change nothing, * is + and :, and : distributes over +', () => {
  const same = (a, b) => expect(termsOf(`~ ${a}`).sort()).toEqual(termsOf(`~ ${b}`).sort());
  const laws = (x, y, z) => {
    same(x, x.replaceAll(' ', ''));
    same(`${x} * ${y}`, `${y} + ${x} + ${x}:${y}`);
    same(`${x}:(${y} + ${z})`, `${x}:${y} + ${x}:${z}`);
  };
  fc.assert(fc.property(expressions, expressions, expressions, laws), SEEDED);
});

test('every coding of a formula spans the same space', () => {
  const rank = (columns) =>
    new SingularValueDecomposition(new Matrix(columns), { autoTranspose: true }).rank;
  const spans = (text) => {
    const treatment = columnsOf(`~ 1 + ${text}`);
    const other = columnsOf(`~ 1 + ${text}`, { a: 'difference', b: 'sum', c: 'sum' });
    expect([rank(other), rank([...treatment, ...other])]).toEqual([
      rank(treatment),
      rank(treatment),
    ]);
  };
  const complete = fc.constantFrom(
    'a + b',
    'a * b',
    'a * b * c',
    'a + a:b',
    '(a + b + c)^2',
    'b * numeric(x)',
  );
  fc.assert(fc.property(complete, spans), { ...SEEDED, numRuns: 20 });
});

testIf(findProgram('Rscript'))("design matrices equal those of R's model.matrix", () => {
  const texts = [
    ...fc
      .sample(expressions, { seed: 1, numRuns: 40 })
      .flatMap((text) => [`~ 1 + ${text}`, `~ 0 + c + ${text}`]),
    '~ a * numeric(x)',
    '~ b:numeric(x)',
    '~ 0 + numeric(x) + b',
  ];
  const script = `d <- read.csv(commandArgs(TRUE)[1]); d$b <- C(factor(d$b), contr.sum)
    for (f in readLines(commandArgs(TRUE)[2]))
      cat(apply(model.matrix(as.formula(f), d) + 0, 2, paste, collapse = ","), "\\n")`;
  const formulas = save(`${texts.join('\n').replaceAll('numeric', '')}\n`);
  const { stdout } = spawnSync('Rscript', [save(script, 'R'), save(toCsv(rows)), formulas], {
    encoding: 'utf8',
  });
  const theirs = stdout
    .trim()
    .split('\n')
    .map((line) => line.trim().split(' ').sort());
  expect(texts.map((text) => columnsOf(text, { b: 'sum' }).map(String).sort())).toEqual(theirs);
});

test.each([
  ['a', /must start with ~/],
  ['~ a +', /ends where it needs a column/],
  ['~ log(x)', /only numeric/],
  ['~ set size', /backticks/],
  ['~ 0', /no terms/],
  [`~ ${'('.repeat(5000)}a`, /too long/],
  ['~ a*b*c*d*e*f*g*h*i*j*k*l*m*n*o*p*q*r*s*t*u*v*w*x*y*z', /over 128 terms/],
])('a faulty formula is refused with its cause (%#)', async (text, message) => {
  expect(await refusal(() => parseFormula(text, 'f'))).toMatch(message);
});
