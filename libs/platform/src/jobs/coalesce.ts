/**
 * Lets many callers share few runs, each caller getting a run that began after it asked. Runs never overlap:
 * all who ask during one share the next.
 */
export function coalesce<T>(run: () => Promise<T>): () => Promise<T> {
  let last: Promise<unknown> = Promise.resolve();
  let waiting: Promise<T> | undefined;
  return () => {
    if (!waiting) {
      waiting = last.then(() => {
        waiting = undefined;
        return run();
      });
      last = waiting.catch(() => undefined);
    }
    return waiting;
  };
}
