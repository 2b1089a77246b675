import { setTimeout as sleep } from 'node:timers/promises';

/** A request with no answer by then hangs. It is ten of the store's timeouts, so that no slow machine comes near it. */
const HANG_MS = 30_000;

const PATIENCE_MS = 60_000;

/** The first truthy result, or nothing once patience has run out. */
export async function until(look) {
  for (const deadline = performance.now() + PATIENCE_MS; performance.now() < deadline; await sleep(100)) {
    const result = await look();
    if (result) return result;
  }
}

/** As {@link until}, for a step that must succeed and may fail at first. */
export async function insist(what, attempt) {
  let cause;
  const result = await until(() => attempt().catch((error) => void (cause = error)));
  if (!result) throw new Error(`Gave up waiting for ${what}`, { cause });
  return result;
}

/** The answer, or one whose status is `hung` or the code of the connection's error. */
export function outcomeOf(answering) {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, HANG_MS, { status: 'hung' });
    answering
      .then(resolve, (error) => resolve({ status: error.code ?? error.message }))
      .finally(() => clearTimeout(timer));
  });
}
