import { createReadStream, createWriteStream, existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import type { Command } from 'commander';
import { ConfigError, readBytes, textDecoderFor } from '#platform/config';
import {
  AdminApi,
  adminCommand,
  listCommand,
  printList,
  type AdminOptions,
  type ListOptions,
} from '../admin-api.js';
import { moment, withJsonOption } from '../options.js';
import { note, printItem, showProgress, type OutputOptions } from '../output.js';
import { checkOutput, writeWhole } from '../output-file.js';

type Filter = Partial<
  Record<'event' | 'outcome' | 'clientId' | 'subjectId' | 'actor' | 'traceId' | 'since' | 'until', string>
>;

const ago = (typed: string): string => moment(typed, -1);

/** The lines that are not blank, whatever the file's encoding and line ends. */
async function* linesOf(path: string): AsyncGenerator<string> {
  let decoder: ReturnType<typeof textDecoderFor> | undefined;
  let rest = '';
  for await (const chunk of showProgress('Read')(createReadStream(path))) {
    const lines = (rest + (decoder ??= textDecoderFor(chunk)).decode(chunk, { stream: true })).split(
      /[\r\n]/,
    );
    rest = lines.pop() ?? '';
    yield* lines.map((line) => line.trim()).filter(Boolean);
  }
  if (rest.trim()) yield rest.trim();
}

async function exportTrail({
  output,
  since,
  ...options
}: AdminOptions & { output: string; since?: string }): Promise<void> {
  checkOutput(output, 'export', /^\{.*"(eventId|checkpoint)":/);
  const [api, keys] = [await AdminApi.connect(options), `${output}.jwks.json`];
  await writeWhole(output, async (draft) => {
    const answer = await api.server.download(`/internal/audit/export${since ? `?since=${since}` : ''}`, {
      headers: api.headers(),
    });
    await pipeline(answer, showProgress('Written'), createWriteStream(draft, { mode: 0o600, flush: true }));
    await writeFile(keys, JSON.stringify(await api.server.call('/jwks')));
  });
  printItem({ output, keys }, options);
}

async function verify({
  input,
  key,
  strict,
  ...options
}: OutputOptions & { input: string; key: string; strict?: boolean }): Promise<void> {
  if (!existsSync(input)) throw new ConfigError(`Cannot read the export ${input}: there is no such file`);
  const [{ checkTrail }, { readKeys }] = await Promise.all([
    import('#admin/audit-proof'),
    import('#verifier'),
  ]);
  const verdict = await checkTrail(() => linesOf(input), readKeys(readBytes(key, 'the key')));
  printItem({ ...verdict }, options);
  const doubt = `Nothing vouches for ${verdict.unsealedEvents} of the events: they are very recent, or their replica crashed, or they were slipped in`;
  if (verdict.unsealedEvents > 0 && strict) throw new Error(doubt);
  if (verdict.unsealedEvents > 0) note(`warning: ${doubt}`);
  note('No sealed event has been changed, removed or reordered.');
}

export function addAuditCommands(program: Command): void {
  const audit = program.command('audit').description('search, export and check the audit trail');
  listCommand(audit, 'list events, newest first')
    .option('--event <name>', 'such as token.refused')
    .option('--outcome <outcome>', 'success or failure')
    .option('--client-id <id>', 'only events about this client')
    .option('--subject-id <id>', 'only events about this subject')
    .option('--actor <actor>', 'only events caused by this operator')
    .option('--trace-id <id>', 'only the events of this request')
    .option('--since <when>', 'the start: a time, or a duration ago such as 2h', ago)
    .option('--until <when>', 'the end: a time, or a duration ago', ago)
    .action(
      ({
        event,
        outcome,
        clientId,
        subjectId,
        actor,
        traceId,
        since,
        until,
        ...options
      }: ListOptions & Filter) =>
        printList(
          ['audit'],
          { event, outcome, clientId, subjectId, actor, traceId, since, until },
          ['time', 'event', 'outcome', 'actor', 'client_id', 'reason'],
          options,
        ),
    );
  adminCommand(audit, 'export', 'write the audit trail as signed JSON Lines, and the public keys beside it')
    .requiredOption('--output <file>', 'the file to write')
    .option('--since <when>', 'a time, or a duration ago (default: all that is kept)', ago)
    .action(exportTrail);
  withJsonOption(audit.command('verify').description('check an export, with no server'))
    .requiredOption('--input <file>', 'the file that audit export wrote')
    .requiredOption('--key <file>', 'a PEM, a JWK or a JWKS that you trust')
    .option('--strict', 'fail if any event is not covered by a signed checkpoint')
    .action(verify);
}
