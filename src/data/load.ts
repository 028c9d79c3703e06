/** A model's `data` as one table: rows in memory, a file, or a list or pattern of files. */
import { InputError } from '../errors.js';
import { findFiles, isPattern, readUnpacked } from '../node/data-files.js';
import { sha256 } from '../node/hash.js';
import { type Grid, splitText } from './delimited.js';
import { fileLabels, joinTables } from './join.js';
import { checkLimit, LIMITS } from './limits.js';
import { listNames } from './names.js';
import type { ReadOptions } from './options.js';
import { finishTable, gridTable } from './read.js';
import { newLog, type ReadLog, type Row, type Table, tableFromRows } from './table.js';
import { toText } from './text.js';

export type Data = string | readonly string[] | readonly Row[];

export const namesFiles = (data: Data): data is string | readonly string[] =>
  typeof data === 'string' || (data.length > 0 && data.every((entry) => typeof entry === 'string'));

/** Makes paths absolute. One file stays a path, and a pattern becomes the list of its files. */
export async function locateData(data: Data, directory: string): Promise<Data> {
  if (!namesFiles(data)) return data;
  const files = await findFiles([data].flat(), directory);
  return typeof data === 'string' && !isPattern(data, directory) ? files[0] : files;
}

interface Contents {
  grids: (Grid & { name?: string })[];
  unpackedBytes: number;
}

async function readGrids(
  bytes: Buffer,
  path: string,
  options: ReadOptions,
  log: ReadLog,
): Promise<Contents> {
  if (bytes.toString('latin1', 0, 4) !== 'PK\x03\x04') {
    return { grids: [splitText(toText(bytes, path), path, options)], unpackedBytes: bytes.length };
  }
  const { openWorkbook } = await import('./workbook.js');
  const { sheets, others, unpackedBytes } = await openWorkbook(bytes, path, options.sheet);
  if (others.length)
    log.notes.set(path, `${path}: these sheets are not read: ${listNames(others)}.`);
  return { grids: sheets, unpackedBytes };
}

/** Each file's table, or each sheet's, by its label. The limits hold for all of them together. */
async function readFiles(paths: string[], options: ReadOptions): Promise<Map<string, Table>> {
  const log = newLog();
  const labels = fileLabels(paths);
  const tables = new Map<string, Table>();
  const contents = new Map<string, string>();
  let [size, rows] = [0, 0];
  for (const [i, path] of paths.entries()) {
    const bytes = readUnpacked(path, LIMITS.dataBytes);
    const { grids, unpackedBytes } = await readGrids(bytes, path, options, log);
    if ((size += unpackedBytes) > LIMITS.dataBytes) {
      throw new InputError(
        `The first ${i + 1} of the ${paths.length} data files hold more than ` +
          `${LIMITS.dataBytes / 2 ** 20} MB, which is the limit for all. Leave out files or columns.`,
      );
    }
    for (const grid of grids) {
      const table = gridTable(grid, options, log);
      checkLimit(
        'rows',
        (rows += table.rows.length),
        `Up to ${path}, the data have`,
        'Leave rows out.',
      );
      if (!table.rows.length)
        log.warnings.set(grid.source, `${grid.source} has no rows below its header.`);
      const label =
        grids.length === 1
          ? [labels[i]]
          : paths.length === 1
            ? [grid.name]
            : [labels[i], grid.name];
      tables.set(label.join('/'), table);
    }
    if (paths.length === 1) break;
    const hash = sha256([bytes]);
    if (!contents.has(hash)) contents.set(hash, path);
    else if (!log.warnings.has(path)) {
      log.warnings.set(
        path,
        `${path} is a copy of ${contents.get(hash)}, so its rows count twice.`,
      );
    }
  }
  return tables;
}

/** `data` is as `locateData` gives it. A list of files gains the column `file`, however short it is. */
export async function loadTable(data: Data, options: ReadOptions = {}): Promise<Table> {
  if (!namesFiles(data)) {
    return finishTable({ ...tableFromRows(data), options, log: newLog() });
  }
  const paths = [data].flat();
  const tables = await readFiles(paths, options);
  const [first] = tables.values();
  if (typeof data === 'string' && tables.size === 1) return finishTable(first);
  const more = paths.length > 1 ? ` (with ${paths.length - 1} more)` : '';
  return finishTable(joinTables(tables, paths[0] + more));
}
