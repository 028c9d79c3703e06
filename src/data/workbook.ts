/** The sheets of an Excel workbook as rows of text. */
import { Unzip, UnzipInflate } from 'fflate';
import { InputError } from '../errors.js';
import { unpackedTooLarge } from '../node/data-files.js';
import { unambiguous } from './amounts.js';
import type { Grid } from './delimited.js';
import { LIMITS } from './limits.js';
import { fold, listNames, quote, suggest, yamlText } from './names.js';
import { readKey } from './options.js';
import { SAMPLE_ROWS } from './shape.js';

interface Sheet {
  sheet: string;
  data: unknown[][];
}

/** Deflate packs at most a thousand bytes into one, so a piece unpacks to at most 16 MB. */
const PIECE = 2 ** 14;

/** The row and the column of a cell that holds something. */
const FILLED_CELL = /<(?:\w+:)?c\s[^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!\/)>/g;

/**
 * The unpacked size, counted without keeping anything, since an archive's own figures may be wrong.
 * The reader fills every gap in a sheet, so a lone cell far from the rest must be refused first.
 */
function unpackedSize(bytes: Uint8Array, path: string): number {
  let size = 0;
  const decoder = new TextDecoder('latin1');
  const archive = new Unzip((entry) => {
    let [rows, columns] = [0, 0];
    entry.ondata = (error, piece) => {
      if (error) throw error;
      if ((size += piece.length) > LIMITS.dataBytes) throw unpackedTooLarge(path, LIMITS.dataBytes);
      if (!entry.name.includes('worksheets/')) return;
      for (const [, letters, row] of decoder.decode(piece).matchAll(FILLED_CELL)) {
        const column = [...letters].reduce(
          (sum, letter) => 26 * sum + letter.charCodeAt(0) - 64,
          0,
        );
        [rows, columns] = [Math.max(rows, Number(row)), Math.max(columns, column)];
      }
      if (rows * columns <= LIMITS.sheetCells && rows <= LIMITS.rows) return;
      throw new InputError(
        `${path} has a sheet that reaches to row ${rows} and column ${columns}, and the limit is ` +
          `${LIMITS.sheetCells} cells. Delete what lies outside the table.`,
      );
    };
    entry.start();
  });
  archive.register(UnzipInflate);
  for (let at = 0; at < bytes.length; at += PIECE) {
    archive.push(bytes.subarray(at, at + PIECE), at + PIECE >= bytes.length);
  }
  return size;
}

function cellText(value: unknown): string {
  if (typeof value === 'number') return unambiguous(value);
  if (typeof value === 'boolean') return value ? 'TRUE' : 'FALSE';
  if (value instanceof Date) return value.toJSON()?.replace('T00:00:00.000Z', '') ?? '';
  return String(value ?? '');
}

/** A sheet of notes or a cover has no row of several cells with a number among them. */
const holdsData = ({ data }: Sheet): boolean =>
  data
    .slice(0, SAMPLE_ROWS)
    .filter((row) => row.filter((cell) => cell !== null).length > 1)
    .filter((row) => row.some((cell) => /^-?\d+([.,]\d+)?$/.test(String(cell)))).length > 1;

function chooseSheets(sheets: Sheet[], path: string, wanted?: string[]): Sheet[] {
  const filled = sheets.filter(({ data }) => data.length);
  if (!filled.length) throw new InputError(`${path} is empty.`);
  if (wanted?.includes('*')) return filled;
  const names = filled.map(({ sheet }) => sheet);
  if (wanted) {
    return [...new Set(wanted)].map((name) => {
      const found = filled.find(({ sheet }) => fold(sheet) === fold(name));
      if (found) return found;
      throw new InputError(
        `${path} has no sheet ${quote(name)}. ${suggest(name, names, 'sheets')}`,
      );
    });
  }
  const tables = filled.length > 1 ? filled.filter(holdsData) : filled;
  if (tables.length === 1) return tables;
  throw new InputError(
    `${path} has the sheets ${listNames(names)}. Name one, as in ` +
      `${readKey('sheet', yamlText((tables[0] ?? filled[0]).sheet))}, or join them all with ${readKey('sheet', "'*'")}.`,
  );
}

export interface Workbook {
  sheets: (Grid & { name: string })[];
  /** The names of the sheets that hold something and were not chosen. */
  others: string[];
  unpackedBytes: number;
}

export async function openWorkbook(
  bytes: Buffer,
  path: string,
  wanted?: string[],
): Promise<Workbook> {
  const { default: readWorkbook } = await import('read-excel-file/universal');
  let unpackedBytes: number;
  let all: Sheet[];
  try {
    unpackedBytes = unpackedSize(bytes, path);
    all = await readWorkbook(new Uint8Array(bytes).buffer);
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(
      `${path} is a zip archive, but cannot be read as an Excel workbook. Save it as .xlsx or as CSV.`,
      { cause: error },
    );
  }
  const chosen = chooseSheets(all, path, wanted);
  return {
    sheets: chosen.map(({ sheet, data }) => ({
      name: sheet,
      source: all.length > 1 ? `${path}, sheet ${quote(sheet)}` : path,
      rows: data.map((row) => row.map(cellText)),
      width: data[0].length,
    })),
    others: all.filter((one) => one.data.length && !chosen.includes(one)).map(({ sheet }) => sheet),
    unpackedBytes,
  };
}
