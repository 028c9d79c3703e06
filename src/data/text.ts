import { InputError } from '../errors.js';
import { readBytes } from '../node/files.js';

/** Files that are often given in place of a CSV, by their first bytes. */
const BINARY_FORMATS: [signature: string, name: string][] = [
  ['PK\x03\x04', 'an Excel workbook or a zip archive'],
  ['\xd0\xcf\x11\xe0', 'an Excel workbook'],
  ['\x1f\x8b', 'a compressed file, such as .gz, .rds or .RData'],
  ['$FL2', 'an SPSS file'],
  ['MATLAB ', 'a MATLAB file'],
  ['%PDF', 'a PDF'],
];

function utf16(bytes: Buffer): string | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  // Without a byte-order mark, Latin text shows as every other byte being zero.
  if (bytes[0] && bytes[1] === 0 && bytes[2] && bytes[3] === 0) return 'utf-16le';
  if (bytes[0] === 0 && bytes[1] && bytes[2] === 0 && bytes[3]) return 'utf-16be';
  return undefined;
}

function decode(bytes: Buffer): string {
  const wide = utf16(bytes);
  if (wide) return new TextDecoder(wide).decode(bytes);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    // Unless it streams, some versions of Node decode this as Latin-1, which lacks € and “ ”.
    return new TextDecoder('windows-1252').decode(bytes, { stream: true });
  }
}

/** A file in UTF-8, UTF-16 or Windows-1252, with every line ending in \n. */
export function readText(path: string, maxBytes: number): string {
  const bytes = readBytes(path, maxBytes);
  const start = bytes.toString('latin1', 0, 8);
  const format = BINARY_FORMATS.find(([signature]) => start.startsWith(signature))?.[1];
  const text = format ? '' : decode(bytes);
  if (format || text.includes('\0')) {
    throw new InputError(`${path} is not text${format ? ` but ${format}` : ''}. Save it as text.`);
  }
  // Text that was copied from a web page may still have its code fence.
  return text.replace(/\r(\r?\n)?/g, '\n').replace(/^```\w*$/gm, '');
}
