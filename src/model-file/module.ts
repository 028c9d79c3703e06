import { existsSync } from 'node:fs';
import { InputError } from '../errors.js';
import { isKeys, type Keys } from './file.js';

export const isModulePath = (name: string): boolean => /\.[cm]?[jt]s$/.test(name);

/**
 * The default export of a user's JavaScript or TypeScript module, or else its named exports.
 * Importing `is-squared` there gives this very copy, wherever the module lies.
 */
export async function loadModule(path: string): Promise<Keys> {
  if (!existsSync(path)) throw new InputError(`Cannot read ${path}: there is no such file.`);
  const { createJiti } = await import('jiti');
  const jiti = createJiti(__filename, {
    virtualModules: { 'is-squared': await import('../index.js') },
  });
  let exported: unknown;
  try {
    exported = await jiti.import(path, { default: true });
  } catch (error) {
    throw new InputError(`Cannot load ${path}: ${(error as Error).message}`, { cause: error });
  }
  if (isKeys(exported)) return exported;
  throw new InputError(`${path} must export an object that defines a model.`);
}
