import { createHash } from 'node:crypto';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { DataKey, isSection, messageOf, sameDigest, SecretBox, type Config } from '#platform';
import { FORMAT, macOf, VERSION, type Header, type Rows, type Summary, type Trailer } from './format.js';

const MAX_LINE_BYTES = 256 * 1024 * 1024;

function damaged(how: string): Error {
  return new Error(`The file is damaged, or is no backup: ${how}`);
}

/** Each with its line feed. */
async function* linesOf(file: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let [parts, length] = [[] as Buffer[], 0];
  try {
    for await (const chunk of pipeline(
      Readable.from(file),
      createGunzip(),
      () => undefined,
    ) as AsyncIterable<Buffer>) {
      let start = 0;
      for (let end = chunk.indexOf(10) + 1; end > 0; [start, end] = [end, chunk.indexOf(10, end) + 1]) {
        yield Buffer.concat([...parts, chunk.subarray(start, end)]);
        [parts, length] = [[], 0];
      }
      parts.push(chunk.subarray(start));
      if ((length += chunk.length - start) > MAX_LINE_BYTES) throw new Error('a line is too long');
    }
  } catch (error) {
    throw damaged(messageOf(error));
  }
  if (length > 0) throw damaged('its last line is cut short');
}

function parse(line: Buffer): Partial<Header & Rows & Trailer> {
  try {
    const value: unknown = JSON.parse(line.toString());
    if (isSection(value)) return value;
  } catch {
    // As for any other text.
  }
  throw damaged('a line is not a JSON object');
}

function checkHeader(first: Partial<Header>): Header {
  if (first.format !== FORMAT) throw damaged('it has no header');
  if (first.version !== VERSION)
    throw new Error(
      `The backup has version ${String(first.version)}, and this release reads only ${VERSION}. Run a newer release`,
    );
  return first as Header;
}

/**
 * Goes through a backup, and throws at its end unless it is whole and was made with the configured master key.
 * @param onRows also gets a digest of the file up to the end of these rows
 */
export async function readBackup(
  config: Config,
  file: AsyncIterable<Buffer>,
  onRows: (rows: Rows, digest: string) => unknown,
): Promise<Summary & { box: SecretBox }> {
  const [hash, counts] = [createHash('sha256'), new Map<string, number>()];
  let [header, trailer]: [Header?, Partial<Trailer>?] = [];
  for await (const line of linesOf(file)) {
    if (trailer) throw damaged('something follows its checksum');
    const value = parse(line);
    const { table, rows } = value;
    if (!header) header = checkHeader(value);
    else if (typeof table === 'string' && Array.isArray(rows)) {
      counts.set(table, (counts.get(table) ?? 0) + rows.length);
      await onRows({ table, rows }, hash.copy().update(line).digest('base64'));
    } else trailer = value;
    if (!trailer) hash.update(line);
  }
  const sha256 = hash.digest('hex');
  if (!header || trailer?.sha256 !== sha256) throw damaged('its checksum is missing or wrong');
  const box = new SecretBox(DataKey.unwrap(config, header.dataKey));
  if (!sameDigest(String(trailer.mac), macOf(box, sha256))) throw damaged('it has been edited');
  return {
    issuer: header.issuer,
    createdAt: header.createdAt,
    rows: Object.fromEntries(counts),
    sha256,
    box,
  };
}
