import { InputError } from '../../errors.js';
import { FORMAT_VERSION } from '../result/result.js';

/** The file may be intact, so it is neither read nor replaced. */
export class FormatVersionError extends InputError {
  constructor(file: string, version: string | number) {
    super(
      `${file} has format version ${version}, but this is-squared reads version ` +
        `${FORMAT_VERSION}. Update is-squared.`,
    );
  }
}
