/** Bad input or usage. The message names the file, row, column or option, and says what to do. */
export class InputError extends Error {
  override name = 'InputError';
}

/** A setting names an effect, coefficient or factor that the model does not have. */
export class AbsentNameError extends InputError {
  /** The model's label and the setting, as in `model.yaml: priors.mu`. */
  readonly place: string;
  /** The name, as it was written. */
  readonly absent: string;

  constructor(place: string, absent: string, message: string) {
    super(message);
    this.place = place;
    this.absent = absent;
  }
}

/** The time limit cut a task off. */
export class OutOfTimeError extends InputError {}

/** Nothing if the time limit cuts the work off. */
export function unlessOutOfTime<T>(work: Promise<T>): Promise<T | undefined> {
  return work.catch((error) => {
    if (error instanceof OutOfTimeError) return undefined;
    throw error;
  });
}
