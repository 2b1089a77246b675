import { Option, type Command } from 'commander';
import { printable } from '#config';
import { list, withServerOptions } from '../options.js';
import { printJson } from '../output.js';
import { readSecret } from '../secret-input.js';
import { callServer, serverUrl, type ServerOptions } from '../server-call.js';

interface TokenOptions extends ServerOptions {
  clientId: string;
  clientSecret?: string;
  secretFile?: string;
  scope?: string[];
  audience?: string[];
  post?: boolean;
}

async function getToken(options: TokenOptions): Promise<void> {
  const { clientId, secretFile, scope = [], audience = [], post } = options;
  const url = await serverUrl(options);
  const secret =
    !secretFile && options.clientSecret
      ? options.clientSecret
      : await readSecret('client secret', secretFile);
  const basic = btoa([clientId.trim(), secret].map(encodeURIComponent).join(':'));
  const form = { grant_type: 'client_credentials', scope: scope.join(' '), audience: audience.join(' ') };
  const answer = await callServer(`${url}/token`, {
    method: 'POST',
    headers: post ? {} : { authorization: `Basic ${basic}` },
    body: new URLSearchParams({ ...form, ...(post && { client_id: clientId, client_secret: secret }) }),
  });
  if (options.json) printJson(answer);
  else console.log(printable(String(answer.access_token)));
}

export function addTokenCommand(program: Command): void {
  const command = program
    .command('token')
    .description('get an access token with client credentials, and print it')
    .addOption(new Option('--client-id <id>', 'the client').env('AUTHORITY_CLIENT_ID').makeOptionMandatory())
    .option('--secret-file <file>', 'read its secret from a file (default: standard input, or a prompt)')
    .addOption(new Option('--client-secret <secret>', 'its secret').env('AUTHORITY_CLIENT_SECRET'))
    .option('--scope <scopes>', 'ask for these scopes only', list)
    .option('--audience <audiences>', 'ask for these audiences only', list)
    .option('--post', 'send the secret in the body, for a client that is registered for client_secret_post');
  withServerOptions(command).action(getToken);
}
