import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { ConfigError, decodeText, messageOf, readTextFile } from '#platform/config';

async function prompt(question: string): Promise<string> {
  const muted = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output: muted, terminal: true, historySize: 0 });
  process.stderr.write(question);
  try {
    return await terminal.question('');
  } catch {
    throw new Error('Cancelled');
  } finally {
    terminal.close();
    process.stderr.write('\n');
  }
}

async function readStandardInput(label: string): Promise<string> {
  try {
    return decodeText(await buffer(process.stdin));
  } catch (error) {
    throw new ConfigError(`Cannot read the ${label} from standard input: ${messageOf(error)}`);
  }
}

async function readSource(label: string, file: string, confirm: boolean): Promise<string> {
  if (file !== '-') return readTextFile(file, `the ${label} file`);
  if (!process.stdin.isTTY) return readStandardInput(label);
  const typed = await prompt(`Enter the ${label}: `);
  if (confirm && typed !== (await prompt('Once more: '))) throw new ConfigError('The two entries differ');
  return typed;
}

/** Reads a secret from a file or, for `-`, from standard input or a prompt. White space around it is not part of it, unless asked. */
export async function readSecret(
  label: string,
  file = '-',
  { confirm = false, keepSpaces = false } = {},
): Promise<string> {
  const given = await readSource(label, file, confirm);
  const secret = keepSpaces ? given.replace(/[\r\n]+$/, '') : given.trim();
  if (!secret)
    throw new ConfigError(`The ${label} is empty. Give it in a file, on standard input or at the prompt`);
  if (secret.includes('\n')) throw new ConfigError(`The ${label} must be on one line`);
  return secret;
}
