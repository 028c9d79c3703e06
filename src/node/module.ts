import { existsSync } from 'node:fs';
import { InputError } from '../errors.js';
import { checkInput } from './overwrite.js';

/**
 * What a user's module gets for `is-squared`: this very copy, wherever the module lies. That import is
 * the user's and not ours, so nothing is loaded unless the module asks for it.
 */
const virtualModules = {
  get 'is-squared'(): unknown {
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    return require(require.resolve('../index.js'));
  },
};

/** The default export of a user's JavaScript or TypeScript module, or else its named exports. */
export async function loadModule(path: string): Promise<Record<string, unknown>> {
  if (!existsSync(path)) throw new InputError(`Cannot read ${path}: there is no such file.`);
  checkInput(path);
  const { createJiti } = await import('jiti');
  const jiti = createJiti(__filename, { virtualModules });
  let exported: unknown;
  try {
    exported = await jiti.import(path, { default: true });
  } catch (error) {
    throw new InputError(`Cannot load ${path}: ${(error as Error).message}`, { cause: error });
  }
  // The files that the module imports are inputs too.
  Object.keys(jiti.cache).forEach(checkInput);
  if (typeof exported === 'object' && exported !== null && !Array.isArray(exported)) {
    return exported as Record<string, unknown>;
  }
  throw new InputError(`${path} must export an object that defines a model.`);
}
