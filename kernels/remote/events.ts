import { EventEmitter } from 'node:events';
import type { Usage } from './protocol.js';

/**
 * What the devices' processes tell: their `usage` after each call, and all their `output`. A named
 * diagnostics channel would not do, since Node 20 can lose its subscribers to garbage collection.
 */
export const deviceEvents = new EventEmitter<{ usage: [Usage]; output: [string] }>();
