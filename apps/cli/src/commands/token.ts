import { Option, type Command } from 'commander';
import { printable } from '#platform/config';
import { list, withServerOptions } from '../options.js';
import { printJson } from '../output.js';
import { readSecret } from '../secret-input.js';
import { Server, type ServerOptions } from '../server-call.js';

interface TokenOptions extends ServerOptions {
  clientId: string;
  clientSecret?: string;
  secretFile?: string;
  scope?: string[];
  audience?: string[];
  post?: boolean;
}

async function getToken(options: TokenOptions): Promise<void> {
  const { clientId, secretFile, scope = [], audience = [], post, cert } = options;
  const server = await Server.find(options);
  // A certificate can be the whole credential.
  const given = secretFile ? undefined : options.clientSecret;
  const secret = given ?? (cert && !secretFile ? undefined : await readSecret('client secret', secretFile));
  const form = {
    grant_type: 'client_credentials',
    client_id: clientId,
    scope: scope.join(' '),
    audience: audience.join(' '),
  };
  const basic =
    secret && !post && `Basic ${btoa([clientId.trim(), secret].map(encodeURIComponent).join(':'))}`;
  const answer = await server.postForm(
    '/token',
    { ...form, ...(secret && post && { client_secret: secret }) },
    { headers: basic ? { authorization: basic } : {} },
  );
  if (options.json) printJson(answer);
  else console.log(printable(String(answer.access_token)));
}

export function addTokenCommand(program: Command): void {
  const command = program
    .command('token')
    .description('get an access token with client credentials, and print it')
    .addOption(new Option('--client-id <id>', 'the client').env('AUTHORITY_CLIENT_ID').makeOptionMandatory())
    .option(
      '--secret-file <file>',
      "read the client's secret from a file (default: standard input, or a prompt)",
    )
    .addOption(new Option('--client-secret <secret>', "the client's secret").env('AUTHORITY_CLIENT_SECRET'))
    .option('--scope <scopes>', 'ask for these scopes only', list)
    .option('--audience <audiences>', 'ask for these audiences only', list)
    .option('--post', 'send the secret in the body, for a client that is registered for client_secret_post');
  withServerOptions(command).action(getToken);
}
