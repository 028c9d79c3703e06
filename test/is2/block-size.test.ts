import { independentBlockSize } from '../../src/is2/block-size.js';

test('a round number of draws is divided exactly', () => {
  const sizes = [20, 100, 1000, 10_000].map((draws) => independentBlockSize(256, draws));
  expect(sizes).toEqual([1, 2, 25, 250]);
});

test('a large prime number of draws gets large blocks, and enough of them', () => {
  const sizes = [1009, 2 * 1009, 100_003].map((draws) => independentBlockSize(256, draws));
  expect(sizes).toEqual([31, 63, 256]);
});

test('a block holds every proposal equally often', () => {
  const sizes = [undefined, 10, 1000, 1200].map((draws) => independentBlockSize(10, draws, 3));
  expect(sizes).toEqual([9, 3, 9, 6]);
});
