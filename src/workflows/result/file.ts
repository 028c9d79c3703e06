import type { ZodType } from 'zod';
import { InputError } from '../../errors.js';
import { filesOf } from '../../model-file/source.js';
import { readBytes, withOutputs, writeAtomically } from '../../node/files.js';
import { refuseOverwrite } from '../../node/overwrite.js';
import { FormatVersionError } from '../storage/version-error.js';
import { type Evidence, FORMAT_VERSION, type Result } from './result.js';

// eslint-disable-next-line @typescript-eslint/no-require-imports -- an estimate never needs it
const schemas = (): typeof import('./schema.js') => require('./schema.js');

export function writeResult(file: string, result: Result): void {
  refuseOverwrite(file, filesOf(result.model));
  writeAtomically(file, `${JSON.stringify(result)}\n`);
}

/** Computes a result, and stores it if a file is named. A bad path is refused beforehand. */
export function storing(file: string | undefined, compute: () => Promise<Result>): Promise<Result> {
  return withOutputs({ '--out': file }, async () => {
    const result = await compute();
    if (file !== undefined) writeResult(file, result);
    return result;
  });
}

export function readResult(file: string): Result {
  return readVersioned(file, schemas().resultSchema);
}

/** Reads only what a comparison needs. */
export function readEvidence(file: string): Evidence {
  return readVersioned(file, schemas().evidenceSchema);
}

export function readVersioned<T>(
  file: string,
  schema: ZodType<T>,
  advice: string = 'Results come from `is2 estimate MODEL --out FILE`.',
): T {
  const bytes = readBytes(file);
  // Windows PowerShell redirects output as UTF-16.
  const text = new TextDecoder(bytes[0] === 0xff ? 'utf-16le' : 'utf-8').decode(bytes);
  let stored: { formatVersion?: unknown } | null;
  try {
    stored = JSON.parse(text);
  } catch {
    throw new InputError(`${file} is not a result: it is not JSON, or is cut short. ${advice}`);
  }
  const version = stored?.formatVersion;
  if (typeof version !== 'number') {
    throw new InputError(`${file} is not a result: it has no formatVersion. ${advice}`);
  }
  if (version !== FORMAT_VERSION) throw new FormatVersionError(file, version, FORMAT_VERSION);
  const parsed = schema.safeParse(stored);
  if (parsed.success) return parsed.data;
  const [{ path, message }] = parsed.error.issues;
  throw new InputError(
    `${file} is not a valid result: at ${path.join('.')}, ${message}. ${advice}`,
  );
}
