/** Paths as text. Nothing here touches the disk. */

import { relative, sep } from 'node:path';

export { basename, dirname, isAbsolute, join, parse, resolve } from 'node:path';

/** With forward slashes, which every system reads, for a path that is written into a file. */
export const portablePath = (path: string): string => path.replaceAll(sep, '/');

export const relativePath = (from: string, to: string): string => portablePath(relative(from, to));
