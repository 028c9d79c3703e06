const { serveParent } = require('../../../dist/kernels/rpc/thread.js');

const parent = serveParent({
  twiceTheParents: async (values) => (await parent.total(values)) * 2,
  fail: () => Promise.reject(new RangeError('out of range')),
  uncopyable: () => () => {},
  exit: () => process.exit(7),
});
