import { findPeer, type Stack } from '../../kernels/peers.js';

/** A native device starts a process from dist/, so the built code opens it. */
export const openBuilt = async (name, options = {}) =>
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  require('../../dist/kernels/open.js').openDevice(name, options);

/** Opens a device on which even the tiniest call runs. */
export const strictly =
  (name, fixed = {}) =>
  (options = {}) =>
    openBuilt(name, { ...options, ...fixed, leastOperations: 0 });

/** Skips visibly where the stack is not installed. */
export function describeStack(stack: Stack, title: string, body: () => void) {
  if (findPeer(stack)) return describe(title, body);
  process.stderr.write(`skipped: ${title} (needs: is2 setup ${stack})\n`);
  describe.skip(title, body);
}
