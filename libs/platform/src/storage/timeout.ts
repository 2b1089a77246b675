import { formatDuration, type Seconds } from '../config/index.js';

export class TimeoutError extends Error {
  override readonly name = 'TimeoutError';
}

/** Stops waiting after a time. The work itself cannot be stopped, and its late result is dropped. */
export async function withTimeout<T>(work: Promise<T>, timeout: Seconds): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const expiry = new Promise<never>((_resolve, reject) => {
    timer = setTimeout(
      () => reject(new TimeoutError(`no answer within ${formatDuration(timeout)}`)),
      timeout * 1000,
    );
  });
  try {
    return await Promise.race([work, expiry]);
  } finally {
    clearTimeout(timer);
  }
}
