import { InputError } from '../../errors.js';

/** The file may be intact, so it is neither read nor replaced. */
export class FormatVersionError extends InputError {
  constructor(file: string, version: number, latest: number) {
    super(
      `${file} has format version ${version}, but this is-squared reads version ` +
        `${latest}. Update is-squared.`,
    );
  }
}
