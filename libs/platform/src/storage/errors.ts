import { maskUrlCredentials, messageOf } from '../config/index.js';

/** Something that the answer depends on is down or busy. It becomes a 503, never a refusal or a "not found". */
export class UnavailableError extends Error {
  override readonly name = 'UnavailableError';

  /** @param summary what a caller may be told; the cause is for the log alone */
  constructor(
    readonly summary: string,
    cause?: unknown,
  ) {
    super(cause === undefined ? summary : `${summary}: ${maskUrlCredentials(messageOf(cause))}`);
  }
}

export class StoreUnavailableError extends UnavailableError {
  constructor(cause: unknown) {
    super('The store is unavailable', cause);
  }
}
