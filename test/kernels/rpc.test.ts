import { join } from 'node:path';

/* eslint-disable @typescript-eslint/no-require-imports -- threads and processes start from dist/ */
const { startProcess } = require('../../dist/kernels/rpc/process.js');
const { startThread } = require('../../dist/kernels/rpc/thread.js');

const options = {
  functions: { total: (values) => values.reduce((a, b) => a + b) },
  lost: (how) => new Error(`It ${how}.`),
};

test.each([
  ['thread', startThread],
  ['process', startProcess],
])(
  'a %s calls back, passes errors on, and rejects all calls once it has ended',
  async (_, start) => {
    const { remote } = start(join(__dirname, 'support', 'service.cjs'), options);
    expect(await remote.twiceTheParents(Float64Array.of(1, 2.5))).toBe(7);
    await expect(remote.fail()).rejects.toEqual(new RangeError('out of range'));
    await expect(remote.uncopyable()).rejects.toThrow(/could not be cloned/);
    await expect(remote.exit()).rejects.toThrow(/ended with code 7/);
    await expect(remote.fail()).rejects.toThrow(/ended with code 7/);
  },
);
