/** Whatever comes in, the outcome is the right answer or an InputError. */
import fc from 'fast-check';
import { parseExpression } from '../../src/data/expression/parse.js';
import { numbers } from '../../src/data/numbers.js';
import { parseTable } from '../../src/data/read.js';
import { texts } from '../../src/data/table.js';
import { InputError } from '../../src/errors.js';
import { parseFormula } from '../../src/model-file/formula/parse.js';

const RUNS = 400;

/** Checks a property, and gives the share of the inputs that were not refused. */
function holds(arbitrary, check) {
  let accepted = 0;
  const attempt = (input) => {
    try {
      check(input);
      accepted++;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  };
  fc.assert(fc.property(arbitrary, attempt), { seed: 18, numRuns: RUNS });
  return accepted / RUNS;
}

const textOf = (pieces, maxLength) =>
  fc.string({ unit: fc.constantFrom(...pieces), maxLength, size: 'max' });
const delimiter = fc.constantFrom(',', ';', '\t', '|');
const counted = ({ rows, log }) => Object.values(log.skipped).reduce((a, b) => a + b, rows.length);
const idsOf = (table) => [...numbers(table, 'id')];

test('in any text without quotes, every line is blank, the header, a row, or counted', () => {
  const line = fc.array(textOf(['a', 'b', '1', '2', '#', '.', '[1]', '\u200e', ' '], 3), {
    minLength: 1,
    maxLength: 3,
  });
  const full = fc.array(textOf(['a', 'b', '1', '#', '.'], 2), { minLength: 3, maxLength: 3 });
  const lines = fc.array(fc.oneof({ arbitrary: full, weight: 8 }, line), {
    minLength: 2,
    maxLength: 8,
  });
  const share = holds(fc.tuple(lines, delimiter), ([rows, mark]) => {
    const text = rows.map((row) => row.join(mark));
    const table = parseTable(text.join('\n'), 'f');
    const filled = text.filter((one) => one.replaceAll(table.parts.get('').delimiter, '').trim());
    expect(counted(table) + 1).toBe(filled.length);
  });
  expect(share).toBeGreaterThan(0.3);
});

test('any text at all gives a table whose rows are as wide as its header', () => {
  const share = holds(textOf([...'ab1,,;\t "#\n\n.[]\'-', 'sep=;'], 40), (text) => {
    const { rows, columns } = parseTable(text, 'f');
    expect(rows.filter((row) => row.length < columns.length)).toEqual([]);
  });
  expect(share).toBeGreaterThan(0.02);
});

test('stray quotes in remarks never lose a row, and multiline: false reads them all', () => {
  const remark = fc.oneof(
    { arbitrary: fc.constant(''), weight: 3 },
    textOf(['"', '"', 'ok', ' '], 3),
  );
  const file = fc.tuple(fc.array(remark, { minLength: 3, maxLength: 30 }), delimiter, fc.nat(3));
  const share = holds(file, ([remarks, mark, place]) => {
    const rows = remarks.map((text, id) => [id, 'left', 0.5 + id].toSpliced(place, 0, text));
    const text = [['id', 'side', 'rt'].toSpliced(place, 0, 'note'), ...rows]
      .map((row) => row.join(mark))
      .join('\n');
    let byLine;
    expect(() => (byLine = idsOf(parseTable(text, 'f', { multiline: false })))).not.toThrow();
    expect(byLine).toEqual([...remarks.keys()]);
    expect(idsOf(parseTable(text, 'f'))).toEqual(byLine);
  });
  expect(share).toBeGreaterThan(0.2);
});

test('files that were joined end to end keep every cell in its column', () => {
  const order = fc.shuffledSubarray(['id', 'who', 'side', 'rt'], { minLength: 4 });
  const parts = fc.array(fc.tuple(order, fc.integer({ min: 1, max: 6 })), {
    minLength: 1,
    maxLength: 4,
  });
  const share = holds(fc.tuple(parts, delimiter), ([files, mark]) => {
    let count = 0;
    const cells = (id) => ({ id, who: `p${id}`, side: 'left', rt: 0.5 });
    const lines = files.flatMap(([names, rows]) => [
      names,
      ...Array.from({ length: rows }, () => cells(count++)).map((row) =>
        names.map((name) => row[name]),
      ),
    ]);
    const table = parseTable(lines.map((row) => row.join(mark)).join('\n'), 'f');
    expect(idsOf(table)).toEqual([...Array(count).keys()]);
    expect(texts(table, 'who')).toEqual(idsOf(table).map((id) => `p${id}`));
    expect(table.log.skipped.headers).toBe(files.length - 1);
  });
  expect(share).toBe(1);
});

test('amounts in any locale are read rightly or refused, and always rightly with the key', () => {
  const locale = fc.constantFrom('en', 'de', 'fr', 'de-CH', 'en-IN', 'es');
  const amounts = fc.array(fc.integer({ min: -2000, max: 400_000 }), {
    minLength: 1,
    maxLength: 6,
  });
  const share = holds(
    fc.tuple(amounts, locale, delimiter, fc.constantFrom(1, 100)),
    ([whole, language, mark, part]) => {
      // Without one amount under a thousand, 1.250 has nothing beside it to cast doubt.
      const values = [750, ...whole.map((value) => value / part)];
      const text = `x${mark}y\n${values.map((value) => `"${value.toLocaleString(language)}"${mark}1`).join('\n')}`;
      const decimal = (0.5).toLocaleString(language)[1];
      let settled;
      expect(() => (settled = [...numbers(parseTable(text, 'f', { decimal }), 'x')])).not.toThrow();
      expect(settled).toEqual(values);
      expect([...numbers(parseTable(text, 'f'), 'x')]).toEqual(values);
    },
  );
  expect(share).toBeGreaterThan(0.5);
});

describe('formulas', () => {
  /** A formula's text with its terms, each a set of the names a to d as bits. */
  const { formula } = fc.letrec((tie) => ({
    formula: fc.oneof(
      { maxDepth: 4 },
      fc.nat(3).map((k) => ({ text: 'abcd'[k], terms: [1 << k] })),
      fc
        .tuple(tie('formula'), fc.constantFrom(...'+-:*'), tie('formula'))
        .map(([left, sign, right]) => {
          const products = left.terms.flatMap((a) => right.terms.map((b) => a | b));
          const both = [...left.terms, ...right.terms];
          const rest = left.terms.filter((term) => !right.terms.includes(term));
          const terms = { '+': both, '-': rest, ':': products, '*': [...both, ...products] }[sign];
          return { text: `(${left.text} ${sign} ${right.text})`, terms: [...new Set(terms)] };
        }),
    ),
  }));

  test('have the terms that the algebra of sets gives', () => {
    const share = holds(formula, ({ text, terms }) => {
      const bits = (term) => term.reduce((sum, { name }) => sum + (1 << 'abcd'.indexOf(name)), 0);
      expect(parseFormula(`~ 1 + ${text}`, 'f').terms.map(bits).sort()).toEqual(terms.toSorted());
    });
    expect(share).toBe(1);
  });

  test('and expressions of any signs name only what is in their text', () => {
    const soup = textOf([...'aab+-*:^()|`"01~,! ', 'numeric(', 'log(', 'constructor'], 6);
    const formulas = holds(soup, (text) => {
      for (const { name } of parseFormula(`~ a ${text}`, 'f').terms.flat())
        expect(`a ${text}`).toContain(name);
    });
    const expressions = holds(soup, (text) => {
      for (const name of parseExpression(text, 'f').names) expect(text).toContain(name);
    });
    expect(Math.min(formulas, expressions)).toBeGreaterThan(0.05);
  });
});
