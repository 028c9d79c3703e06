/** Bad input or usage. The message names the file, row, column or option, and says what to do. */
export class InputError extends Error {
  override name = 'InputError';
}
