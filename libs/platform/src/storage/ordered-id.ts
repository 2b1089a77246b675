import { randomUUID } from 'node:crypto';

/** Sorts before every id made at or after this time, and after every earlier one. */
export function orderedIdFloor(time: Date): string {
  const hex = time.getTime().toString(16).padStart(12, '0');
  return `${hex.slice(0, 8)}-${hex.slice(8)}`;
}

/** A version 7 UUID (RFC 9562). Ids sort by time, so inserts append to an index and lists need no sort. */
export function orderedId(time: Date): string {
  return `${orderedIdFloor(time)}-7${randomUUID().slice(15)}`;
}

/** When an ordered id was made, in milliseconds since the epoch. */
export function timeOfId(id: string): number {
  return parseInt(id.replace('-', '').slice(0, 12), 16);
}
