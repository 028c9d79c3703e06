/**
 * A run of a few seconds spends 40% of its CPU time in V8's optimising compiler and parallel
 * collector. These settings halve that. They are the command's alone: the library leaves its host be.
 */
import { setFlagsFromString } from 'node:v8';

const FLAGS = [
  '--max-inlined-bytecode-size-cumulative=0',
  '--no-turbo-loop-peeling',
  '--no-parallel-scavenge',
  '--semi-space-growth-factor=16',
  '--interrupt-budget=400000',
];

// Flags come and go between versions of V8, and an unknown one is printed as an error.
if (process.versions.v8.startsWith('11.')) FLAGS.forEach((flag) => setFlagsFromString(flag));
