import { createHash } from 'node:crypto';

/** Of the parts one after another, with text as UTF-8. */
export function sha256(parts: (Uint8Array | string)[], encoding: 'hex' | 'base64' = 'hex'): string {
  return parts.reduce((hash, part) => hash.update(part), createHash('sha256')).digest(encoding);
}
