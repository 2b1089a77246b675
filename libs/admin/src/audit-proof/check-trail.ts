import { createHash } from 'node:crypto';
import { jwtVerify } from 'jose';
import { isSection, SIGNING_ALGORITHMS, type Head, type Link } from '#platform';
import type { readKeys } from '#verifier';
import { ChainVerifier } from './chain-verifier.js';
import { CHECKPOINT_TYPE, type Checkpoint } from './checkpoint.js';

type Keys = ReturnType<typeof readKeys>;

export interface Verdict {
  issuer: string;
  from: string;
  exportedAt: string;
  chains: number;
  sealedEvents: number;
  /** Written after their replica's last checkpoint, or slipped into the database. Nothing vouches for them. */
  unsealedEvents: number;
  /** Where the first of those are. */
  unsealedLines: number[];
}

/** Another replica may seal more while an export begins, by a clock that is a little behind. */
const CLOCK_MARGIN_SECONDS = 30;

interface Line {
  checkpoint?: string;
  eventId?: string;
  chain?: Link;
}

function parse(text: string, number: number): Line {
  try {
    const line: unknown = JSON.parse(text);
    if (isSection(line)) return line;
  } catch {
    // As for any other text.
  }
  throw new Error(`Line ${number} is not a JSON object`);
}

/** Nothing, if its key is not among those given. */
async function readCheckpoint(jws: string, keys: Keys, number: number): Promise<Checkpoint | undefined> {
  const unknown = new Error();
  try {
    const find: Parameters<typeof jwtVerify>[1] = ({ kid = '' }) => keys(kid)?.key ?? Promise.reject(unknown);
    return (
      await jwtVerify<Checkpoint>(jws, find, { typ: CHECKPOINT_TYPE, algorithms: [...SIGNING_ALGORITHMS] })
    ).payload;
  } catch (error) {
    if (error === unknown) return undefined;
    throw new Error(
      `The checkpoint in line ${number} has been changed, or the key given is not the one that signed it`,
      { cause: error },
    );
  }
}

async function closingCheckpoint(
  lines: AsyncIterable<string>,
  keys: Keys,
): Promise<Required<Checkpoint> & { line: number }> {
  let [last, line] = ['{}', 0];
  for await (const text of lines) [last, line] = [text, line + 1];
  const { checkpoint: jws, eventId } = parse(last, line);
  if (!jws || eventId)
    throw new Error(
      'The file does not end with the checkpoint of an export: it has been cut short or added to',
    );
  const checkpoint = await readCheckpoint(jws, keys, line);
  if (checkpoint?.export?.version !== 1)
    throw new Error(
      'The closing checkpoint is not that of a version 1 export, signed by one of the keys given',
    );
  return { ...checkpoint, export: checkpoint.export, line };
}

/**
 * Checks an export with no server, and throws at the first fault.
 * @param open gives the lines that are not blank, and is called twice
 */
export async function checkTrail(open: () => AsyncIterable<string>, keys: Keys): Promise<Verdict> {
  const closing = await closingCheckpoint(open(), keys);
  const heads = new Map(closing.heads.map((head) => [head.id, head]));
  const [chains, hash] = [new ChainVerifier(heads, closing.export), createHash('sha256')];
  let number = 0;
  for await (const text of open()) {
    if (++number === closing.line) break;
    hash.update(`${text}\n`);
    const { checkpoint: jws, chain, eventId, ...more } = parse(text, number);
    if (chain) chains.add(chain, { text, number, eventId: String(eventId) });
    // A line that says more than a checkpoint does is an event, whatever else it claims to be.
    else if (!jws || Object.keys(more).length > 0) throw new Error(`Line ${number} is in no chain`);
    // One by a key that is not given is passed over: the closing one seals the same events.
    const earlier = jws ? await readCheckpoint(jws, keys, number).catch(() => undefined) : undefined;
    const isAhead = ({ id, seq, at }: Head): boolean =>
      at >= closing.export.from && seq > (heads.get(id)?.seq ?? 0);
    if (
      earlier &&
      (earlier.iat + CLOCK_MARGIN_SECONDS) * 1000 < closing.export.began &&
      earlier.heads.some(isAhead)
    )
      throw new Error(
        `The checkpoint in line ${number} reaches further than the store now admits: the store has been set back`,
      );
  }
  chains.finish();
  if (hash.digest('hex') !== closing.export.digest)
    throw new Error('The lines have been changed, removed or reordered since the export');
  const [from, exportedAt] = [
    new Date(Math.max(closing.export.from, closing.export.startedAt)).toISOString(),
    new Date(closing.iat * 1000).toISOString(),
  ];
  return {
    issuer: closing.iss,
    from,
    exportedAt,
    chains: heads.size,
    sealedEvents: chains.sealed,
    unsealedEvents: chains.unsealed,
    unsealedLines: chains.unsealedLines,
  };
}
