/** From a file's bytes to its text. */
import { decode } from 'iconv-lite';
import { chardet } from 'jschardet';
import { InputError } from '../errors.js';
import { readUnpacked } from '../node/data-files.js';

const IN_R = 'In R, save the table with write.csv(data, "data.csv")';

/** Files that are often given in place of a CSV, by their first bytes, and how to get one. */
const OTHER_FORMATS: [signature: RegExp, name: string, advice: string][] = [
  [/^PK[^ -~]{2}/, 'an Excel workbook or a zip archive', 'Save it as CSV'],
  [/^\xd0\xcf.\xe0/, 'an old or locked Excel workbook', 'Save it as .xlsx, with no password'],
  [/^(RD[XA]\d\n|X\n\0\0\0|\xfd7zXZ|BZh\d1AY)/, 'an R data file or another packed file', IN_R],
  [/^\$FL[23]/, 'an SPSS file', 'In SPSS, choose File > Export > CSV Data, or Excel'],
  [/^<stata_dta>/, 'a Stata file', 'In Stata, save it with export delimited'],
  [/^MATLAB \d/, 'a MATLAB file', 'In MATLAB, save the table with writetable'],
  [/^%PDF/, 'a PDF', 'Save the table as CSV'],
];

const ENCODINGS = ['ascii', 'utf-8', 'utf-16', 'windows-1252'];

/**
 * The detector is not shown the ASCII at the start, which says nothing about the encoding. It would
 * take a first name such as BMI for the signature of an image, and spend 0.1 s on the language. It
 * names no encoding for UTF-16 without a byte-order mark, whose byte order the decoder finds.
 */
function decodeText(bytes: Buffer): string {
  const start = bytes.toString('latin1').search(/.?[\0\x80-\xff]|$/);
  const options = { includeEncodings: ENCODINGS, maxBytes: bytes.length + 1 };
  return decode(bytes, chardet.detect(bytes.subarray(start), options).encoding ?? 'utf-16');
}

/** Text in UTF-8, UTF-16 or Windows-1252, with every line ending in \n. `path` begins messages. */
export function toText(bytes: Buffer, path: string): string {
  const start = bytes.toString('latin1', 0, 256);
  const format = OTHER_FORMATS.find(([signature]) => signature.test(start));
  if (format) throw new InputError(`${path} is not text but ${format[1]}. ${format[2]}.`);
  const text = decodeText(bytes);
  if (text.includes('\0') || /\p{Surrogate}/u.test(text)) {
    throw new InputError(`${path} is not text. Save it as text in UTF-8.`);
  }
  // Joined files keep their byte-order marks, and text from a web page may keep its code fence.
  return text.replace(/\r(\r?\n)?/g, '\n').replace(/^(\ufeff|```\w*$)/gm, '');
}

/** A text file, which may be packed with gzip. */
export const readText = (path: string, maxBytes: number): string =>
  toText(readUnpacked(path, maxBytes), path);
