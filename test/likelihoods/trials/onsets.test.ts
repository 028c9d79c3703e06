import { onsetStarts } from '../../../src/likelihoods/trials/onsets.js';
import { loadModel } from '../../../src/model-file/load.js';
import { diagonalMatrix } from '../../../src/numerics/linear.js';
import { withDf } from '../../../src/proposals/student.js';

test.each([0, 0.25])(
  'with a slope of %p on t0, a start passes two guesses and no other trial',
  async (slope) => {
    const data = Array.from({ length: 40 }, (_, i) => {
      const x = 4 + (i % 5) / 2;
      const t0 = Math.exp(-1.9 + slope * x);
      return {
        subject: 1,
        stimulus: i % 2,
        response: i % 2,
        x,
        rt: t0 * (i < 2 ? 0.7 + i / 100 : 1.1 + i / 100),
      };
    });
    const { problem } = await loadModel({
      family: 'lnr',
      data,
      floor: 1e-10,
      parameters: { m: -2, s: 0.5, t0: '~ 1 + numeric(x)' },
    });
    const below = Float64Array.of(-2.5, slope);
    const prior = withDf({ mean: below, lower: diagonalMatrix([1, 1]) }, Infinity);
    const passed = onsetStarts(problem['likelihood'], 0, below, prior).map(
      ({ point: [level, own] }) =>
        data.filter(({ x, rt }) => rt < Math.exp(level + own * x)).length,
    );
    expect(passed).toEqual(expect.arrayContaining([0, 2]));
  },
);
