import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { InputError } from '../../../src/errors.js';
import { storeDraws, weightedDraws } from '../../../src/workflows/result/draws.js';
import { readResult, writeResult } from '../../../src/workflows/result/file.js';
import { pack, unpack } from '../../../src/workflows/storage/pack.js';
import { is2 } from '../../support/command.js';
import { scratch } from '../../support/scratch.js';
import { smallLba } from '../support/models.js';

const folder = scratch();
const seeded = { seed: 1, numRuns: 300 };

const { plain } = fc.letrec((tie) => ({
  plain: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(
      fc.double(),
      fc.string({ unit: 'binary' }),
      fc.constantFrom(null, undefined, true, 'list'),
    ),
    fc.oneof(fc.float64Array(), fc.float32Array(), fc.int32Array(), fc.uint8Array()),
    fc.array(tie('plain'), { maxLength: 4 }),
    fc.dictionary(fc.string(), tie('plain'), { maxKeys: 4, noNullPrototype: true }),
  ),
}));

test('plain data comes back from a pack as it went in', () => {
  fc.assert(
    fc.property(plain, (value) => {
      expect(unpack('plan', pack('plan', value), 'file').contents).toEqual(value);
    }),
    seeded,
  );
});

test('a pack with any byte changed, or cut anywhere, is refused as bad input', () => {
  fc.assert(
    fc.property(plain, fc.nat(), fc.integer({ min: 1, max: 255 }), (value, position, flip) => {
      const bytes = pack('shard', value);
      const at = position % bytes.length;
      expect(() => unpack('shard', bytes.subarray(0, at), 'file')).toThrow(InputError);
      bytes[at] ^= flip;
      expect(() => unpack('shard', bytes, 'file')).toThrow(InputError);
    }),
    seeded,
  );
});

test('a pack refuses what it could not give back', () => {
  expect(() => pack('plan', { cache: new Map() })).toThrow('Cannot store a Map');
});

describe('a stored result', () => {
  const file = join(folder, 'result.json');
  const changed = join(folder, 'changed.json');
  let text;
  beforeAll(() => {
    is2(['estimate', smallLba(folder), '--draws', 320, '--threads', 1, '--out', file]);
    text = readFileSync(file, 'utf8');
  });

  test('is read and written again with nothing lost', () => {
    writeResult(changed, readResult(file));
    expect(JSON.parse(readFileSync(changed, 'utf8'))).toEqual(JSON.parse(text));
  });

  test('opens after a byte-order mark or UTF-16', () => {
    for (const encoding of ['utf8', 'utf16le']) {
      writeFileSync(changed, `\uFEFF${text}`, encoding);
      expect(readResult(changed)).toEqual(JSON.parse(text));
    }
  });

  test('is refused as bad input if it is cut short or a field has the wrong type', () => {
    const result = JSON.parse(text);
    const groups = [result, result.run, result.diagnostics, result.data, result.effects[0]];
    fc.assert(
      fc.property(fc.nat(text.length - 2), fc.nat(groups.length - 1), fc.nat(), (length, g, k) => {
        writeFileSync(changed, text.slice(0, length));
        expect(() => readResult(changed)).toThrow(InputError);
        const keys = Object.keys(groups[g]);
        const key = keys[k % keys.length];
        const original = groups[g][key];
        groups[g][key] = [[]];
        writeFileSync(changed, JSON.stringify(result));
        groups[g][key] = original;
        expect(() => readResult(changed)).toThrow(key);
      }),
      { ...seeded, numRuns: 60 },
    );
  });

  test('of a later format version asks for an update', () => {
    writeFileSync(changed, text.replace('"formatVersion":1', '"formatVersion":2'));
    expect(() => readResult(changed)).toThrow(/format version 2.*Update/);
  });

  test('gives back its draws to float32 precision', () => {
    fc.assert(
      fc.property(fc.float32Array({ minLength: 1 }), (numbers) => {
        const count = numbers.length;
        const draws = {
          values: new Float64Array(numbers),
          weights: new Float64Array(count).fill(1 / count),
          blocks: new Int32Array(count).map((_, i) => i),
        };
        const back = weightedDraws({
          draws: storeDraws(draws, ['x']),
          diagnostics: { blocks: count },
        });
        expect([back.values, back.blocks]).toEqual([draws.values, draws.blocks]);
        for (const weight of back.weights) expect(weight).toBeCloseTo(1 / count, 6);
      }),
      seeded,
    );
  });
});
