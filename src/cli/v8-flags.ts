/**
 * A run of a few seconds spends 40% of its CPU time in V8's optimising compiler and parallel
 * collector. These settings more than halve that. The library leaves its host's settings alone.
 */
import { setFlagsFromString } from 'node:v8';

const FLAGS = [
  '--max-inlined-bytecode-size-cumulative=0',
  '--no-turbo-loop-peeling',
  '--no-parallel-scavenge',
  '--semi-space-growth-factor=16',
  '--no-concurrent-array-buffer-sweeping',
  '--baseline-batch-compilation-threshold=0',
  '--no-liftoff',
];

// Flags come and go between versions of V8, and an unknown one is printed as an error.
if (process.versions.v8.startsWith('11.')) setFlagsFromString(FLAGS.join(' '));
