/** A model file's text as keys and values, and changes to them from the command line. */
import { LIMITS } from '../data/limits.js';
import { quote } from '../data/names.js';
import { readText } from '../data/text.js';
import { InputError } from '../errors.js';

export type Keys = Record<string, unknown>;

export const isKeys = (value: unknown): value is Keys =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Far more levels than any model has, and far fewer than would exhaust the parser. */
const MOST_DEPTH = 100;

async function refuseDeepNesting(text: string, label: string): Promise<void> {
  const { Lexer, Parser } = await import('yaml');
  const parser = new Parser();
  for (const token of new Lexer().lex(text)) {
    Array.from(parser.next(token));
    if (parser.stack.length <= MOST_DEPTH) continue;
    const line = text.slice(0, parser.offset).split('\n').length;
    throw new InputError(
      `${label}, line ${line}: keys and lists are nested more than ${MOST_DEPTH} deep. Check ` +
        'the brackets and the indentation.',
    );
  }
}

/** JSON is YAML too. */
export async function parseYaml(text: string, label: string): Promise<unknown> {
  const { isScalar, LineCounter, parseDocument, visit } = await import('yaml');
  await refuseDeepNesting(text, label);
  const lineCounter = new LineCounter();
  // The parser's own search for repeated keys takes quadratic time.
  const document = parseDocument(text, {
    merge: true,
    logLevel: 'silent',
    uniqueKeys: false,
    lineCounter,
  });
  const [fault] = document.errors;
  if (fault) {
    const advice = /\w\[[^\]\n]*\]\s*:/.test(fault.message)
      ? '\nPut quotes around a name with [ ].'
      : '';
    throw new InputError(`${label}: ${fault.message.trimEnd()}${advice}`);
  }
  visit(document, {
    Map(_, { items }) {
      const seen = new Set<string | undefined>();
      for (const { key } of items) {
        if (!isScalar(key) || seen.size < seen.add(key.source).size) continue;
        const { line } = lineCounter.linePos(key.range![0]);
        throw new InputError(`${label}, line ${line}: ${quote(key.source!)} is given twice.`);
      }
    },
    // A subject named 007 is not subject 7.
    Scalar(_, node) {
      if (/^0\d+$/.test(node.source ?? '')) node.value = node.source;
    },
  });
  try {
    return document.toJS();
  } catch (error) {
    throw new InputError(`${label}: ${(error as Error).message}.`);
  }
}

export async function readModelFile(path: string): Promise<Keys> {
  // Word processors and web pages put in no-break spaces and curly quotes.
  const text = readText(path, LIMITS.modelBytes)
    .replace(/[\u00a0\u202f]/g, ' ')
    .replace(/(?<=^|[\s:,[{])[“„]([^“”"\n]*)[”“](?=$|[\s:,\]}])/gm, '"$1"')
    .replace(/^\t+/gm, (tabs) => '  '.repeat(tabs.length));
  const keys = await parseYaml(text, path);
  // A key is empty when all the lines below it have been commented out.
  if (isKeys(keys))
    return Object.fromEntries(Object.entries(keys).filter(([, value]) => value !== null));
  throw new InputError(
    `${path} is not a model file, which has lines such as "family: lba". ` +
      'To write one for a data file, run is2 init on it.',
  );
}

/** A copy with one nested key replaced. Null removes the key. */
function withKey(keys: unknown, [key, ...rest]: string[], value: unknown): Keys {
  const copy = isKeys(keys) ? keys : {};
  const inner = rest.length ? withKey(copy[key], rest, value) : value;
  const changed = { ...copy, [key]: inner };
  if (inner === null) delete changed[key];
  return changed;
}

/** `KEY=VALUE` with the value in YAML, or values by key. A key is dotted if it is nested. */
export type Changes = readonly string[] | Keys;

async function parseChange(change: string): Promise<[string, unknown]> {
  const [, key, text] = /^((?:[^=[]|\[[^\]]*\])+)=(.*)$/s.exec(change) ?? [];
  if (!text?.trim()) {
    throw new InputError(`--set ${quote(change)}: write KEY=VALUE, such as drift=truncated.`);
  }
  return [key.trim(), await parseYaml(text, `--set ${key}`)];
}

export async function applyChanges(keys: Keys, changes: Changes): Promise<Keys> {
  const entries = isKeys(changes)
    ? Object.entries(changes)
    : await Promise.all(changes.map(parseChange));
  // A dot inside brackets is part of a level, as in v[0.5].
  return entries.reduce(
    (changed, [key, value]) => withKey(changed, key.split(/\.(?![^[]*\])/), value),
    keys,
  );
}
