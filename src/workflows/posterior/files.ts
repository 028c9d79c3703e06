/** Other samplers' files as named columns: CmdStan CSV, CODA and plain CSV. */
import { parseNumber } from '../../data/cells.js';
import { naturalOrder, quote } from '../../data/names.js';
import { numbersOrNaN } from '../../data/numbers.js';
import { parseTable } from '../../data/read.js';
import { columnNames, findColumn, placeOf, texts } from '../../data/table.js';
import { readText } from '../../data/text.js';
import { InputError } from '../../errors.js';
import { exists, listFolder } from '../../node/files.js';
import { basename, dirname, join } from '../../node/paths.js';

export interface DrawFile {
  source: string;
  names: string[];
  /** [draws]: each draw's chain within this file. */
  chains: string[];
  /** Refuses anything but finite numbers. */
  column(name: string): Float64Array;
  /** The start of a message about a draw. */
  place(draw: number): string;
}

/** Just under the longest string that Node can hold. */
const MOST_BYTES = 500 * 2 ** 20;

function finite(
  values: Float64Array,
  name: string,
  cell: (draw: number) => { place: string; text: string },
): Float64Array {
  const draw = values.findIndex(Number.isNaN);
  if (draw < 0) return values;
  const { place, text } = cell(draw);
  throw new InputError(
    `${place}: ${name} is ${quote(text)}, which is not a finite number. Remove that draw.`,
  );
}

/** CmdStan's comments, and warm-up draws if it saved them, become blank lines. */
function withoutStanExtras(text: string): string {
  const header = /^lp__,.*\n/m.exec(text);
  if (!header) return text;
  const start = header.index + header[0].length;
  const end = Math.max(start, text.indexOf('# Adaptation terminated'));
  const warmUp = text.slice(start, end).replace(/.+/g, '');
  return (text.slice(0, start) + warmUp + text.slice(end)).replace(/^#.*/gm, '');
}

function csvFile(text: string, source: string): DrawFile {
  const table = parseTable(withoutStanExtras(text), source);
  const place = (draw: number): string => placeOf(table, draw);
  const chained = findColumn(table, 'chain') !== undefined;
  return {
    source,
    names: columnNames(table),
    chains: chained ? texts(table, 'chain') : table.rows.map(() => ''),
    column: (name) =>
      finite(numbersOrNaN(table, name), name, (draw) => ({
        place: place(draw),
        text: texts(table, name)[draw],
      })),
    place,
  };
}

/** An index has lines such as `mu[1] 1 500`; a chain has an iteration and a value on each. */
const INDEX_LINE = /^\s*([A-Za-z][^\s]*)[ \t]+(\d+)[ \t]+(\d+)[ \t]*$/;
const CHAIN_START = /^\s*\d+[ \t]+[^\s,;]+[ \t]*\n/;

type Text = { path: string; text: string };

function codaFile(index: Text, chain: Text): DrawFile {
  const lines = chain.text.trimEnd().split('\n');
  const starts = new Map<string, number>();
  let count: number | undefined;
  index.text.split('\n').forEach((line, i) => {
    if (!line.trim()) return;
    const [, name, first, last] = INDEX_LINE.exec(line) ?? [];
    const length = Number(last) - Number(first) + 1;
    if (!(length > 0 && Number(first) > 0 && length === (count ??= length))) {
      throw new InputError(
        `${index.path}, row ${i + 1}: expected a name with its first and last row, and as many ` +
          'draws as the other names have. Monitor all parameters over the same iterations.',
      );
    }
    if (Number(last) > lines.length) {
      throw new InputError(
        `${chain.path} ends at row ${lines.length}, but ${index.path} has ${name} up to row ` +
          `${last}. The file was cut short, or belongs to another run.`,
      );
    }
    starts.set(name, Number(first) - 1);
  });
  const cell = (name: string, draw: number): { place: string; text: string } => {
    const row = starts.get(name)! + draw;
    return {
      place: `${chain.path}, row ${row + 1}`,
      text: lines[row].trim().split(/\s+/)[1] ?? '',
    };
  };
  const chains = Array<string>(count!).fill('');
  return {
    source: chain.path,
    names: [...starts.keys()],
    chains,
    column(name) {
      const values = Float64Array.from(chains, (_, draw) => parseNumber(cell(name, draw).text));
      return finite(values, name, (draw) => cell(name, draw));
    },
    place: (draw) => `${chain.path}, draw ${draw + 1}`,
  };
}

const read = (path: string): Text => ({ path, text: readText(path, MOST_BYTES) });

/** JAGS writes STEMindex.txt beside STEMchain1.txt, STEMchain2.txt and so on. */
function chainsBeside({ path }: Text): Text[] {
  const stem = basename(path).replace(/index\.txt$/, 'chain');
  const names = listFolder(dirname(path)).filter(
    (name) => name.startsWith(stem) && /^\d+\.txt$/.test(name.slice(stem.length)),
  );
  if (names.length) return naturalOrder(names).map((name) => read(join(dirname(path), name)));
  throw new InputError(`${path} is a CODA index. Name its chain files too.`);
}

function indexBeside({ path }: Text, indexes: Text[]): Text {
  const named = path.replace(/chain\d+\.txt$/, 'index.txt');
  if (indexes.length === 1) return indexes[0];
  if (named !== path && exists(named)) return read(named);
  throw new InputError(
    `${path} has no header. If it is a CODA chain, name its one index file too; ` +
      'if it is a table, name the columns in its first row.',
  );
}

/** One entry for each CSV file and each CODA chain. The format is told from the contents. */
export function readDrawFiles(paths: string[]): DrawFile[] {
  const files = paths.map(read);
  const indexes = files.filter(({ text }) => INDEX_LINE.test(text.trimStart().split('\n', 1)[0]));
  const chains = files.filter(({ text }) => CHAIN_START.test(text));
  return files.flatMap((file) => {
    if (chains.includes(file)) return codaFile(indexBeside(file, indexes), file);
    if (!indexes.includes(file)) return csvFile(file.text, file.path);
    return chains.length ? [] : chainsBeside(file).map((chain) => codaFile(file, chain));
  });
}
