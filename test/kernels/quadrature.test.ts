import { lift } from '../../kernels/expression/expr.js';
import { pow } from '../../kernels/expression/functions.js';
import { integrate } from '../../kernels/expression/quadrature.js';
import { referenceDevice } from '../../kernels/reference/device.js';
import { evaluateOn, expectClose } from './programs.js';

test.each([1, 2, 7, 48])('%i nodes integrate a power below twice that exactly', async (nodes) => {
  const build = ([high]) => integrate((x) => pow(x, 2 * nodes - 1), lift(0.5), high, nodes);
  const exact = (1.1 ** (2 * nodes) - 0.5 ** (2 * nodes)) / (2 * nodes);
  expectClose(await evaluateOn(referenceDevice(), build, [[1.1]]), [exact], 1e-12);
});
