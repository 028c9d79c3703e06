import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export function packageVersion(): string {
  // The build lies one folder deeper than the sources.
  const beside = join(__dirname, '..', '..', 'package.json');
  const manifest = existsSync(beside) ? beside : join(__dirname, '..', '..', '..', 'package.json');
  return JSON.parse(readFileSync(manifest, 'utf8')).version;
}
