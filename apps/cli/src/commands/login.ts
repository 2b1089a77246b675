import { setTimeout as sleep } from 'node:timers/promises';
import { Option, type Command } from 'commander';
import { printable } from '#platform/config';
import { list, withServerOptions } from '../options.js';
import { note, printJson, type Item } from '../output.js';
import { Server, type ServerOptions } from '../server-call.js';

interface LoginOptions extends ServerOptions {
  clientId: string;
  scope?: string[];
  audience?: string[];
}

/** RFC 8628 §3.5. The server ends it, at the latest with `expired_token`. */
async function poll(server: Server, client_id: string, device: Item): Promise<Item> {
  const form = {
    grant_type: 'urn:ietf:params:oauth:grant-type:device_code',
    client_id,
    device_code: String(device.device_code),
  };
  for (let interval = Number(device.interval ?? 5); ;) {
    await sleep(interval * 1000);
    const answer = await server.postForm('/token', form, { expected: [400, 429, 503] });
    if (answer.error === 'slow_down') interval += 5;
    else if (!answer.error) return answer;
    else if (answer.error !== 'authorization_pending' && answer.error !== 'temporarily_unavailable')
      throw new Error(`Not signed in: ${String(answer.error_description)}`);
  }
}

async function login({ clientId, scope = [], audience = [], ...options }: LoginOptions): Promise<void> {
  const server = await Server.find(options);
  const device = await server.postForm(
    '/device/authorize',
    { client_id: clientId, scope: scope.join(' '), audience: audience.join(' ') },
    { expected: [401] },
  );
  if (device.error)
    throw new Error(
      `The server has no public client ${clientId}. An operator makes one with: authority clients create ${clientId} --public --grant device_code --audience authority`,
    );
  note(
    `Open ${printable(String(device.verification_uri_complete))}\nand check that it shows the code ${printable(String(device.user_code))}. Waiting…`,
  );
  const answer = await poll(server, clientId, device);
  if (options.json) printJson(answer);
  else console.log(printable(String(answer.access_token)));
}

export function addLoginCommand(program: Command): void {
  const command = program
    .command('login')
    .description('sign in through a browser, on any device, and print the access token')
    .addOption(
      new Option('--client-id <id>', 'a public client with the device grant')
        .env('AUTHORITY_CLIENT_ID')
        .default('authority-cli'),
    )
    .option('--scope <scopes>', 'ask for these scopes', list)
    .option('--audience <audiences>', 'ask for these audiences', list);
  withServerOptions(command).action(login);
}
