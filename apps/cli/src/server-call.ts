import { ConfigError, isLoopback, isSection, listenerUrl, loadConfig, messageOf, type Config } from '#config';
import { note, type Item, type OutputOptions } from './output.js';

export interface ServerOptions extends OutputOptions {
  url?: string;
  config?: string;
}

const TIMEOUT_MS = 120_000;

export function localUrl({ server }: Config): string {
  return listenerUrl(server.host, server.port);
}

export async function serverUrl({ url: given, config }: ServerOptions): Promise<string> {
  if (!given?.trim()) return localUrl(await loadConfig({ file: config }));
  const url = URL.canParse(given.trim()) ? new URL(given.trim()) : undefined;
  if (!url || !['http:', 'https:'].includes(url.protocol) || url.username || url.search) {
    throw new ConfigError('--url must be a URL such as https://id.example.com');
  }
  if (url.protocol === 'http:' && !isLoopback(url.hostname))
    note(`warning: ${url.origin} is not HTTPS, so credentials travel in the clear`);
  return url.href.replace(/\/+$/, '');
}

function parseAnswer(text: string): Item | undefined {
  try {
    const answer: unknown = JSON.parse(text || '{}');
    return isSection(answer) ? answer : undefined;
  } catch {
    return undefined;
  }
}

/**
 * The server's JSON answer. A refusal becomes an error in the server's own words.
 * @param expected the statuses beyond 2xx that are answers too
 */
export async function callServer(url: string, request: RequestInit, expected: number[] = []): Promise<Item> {
  let response: Response;
  try {
    // A redirect would take the credentials somewhere that the operator did not name.
    response = await fetch(url, { ...request, redirect: 'manual', signal: AbortSignal.timeout(TIMEOUT_MS) });
  } catch (error) {
    const cause = messageOf((error as Error).cause ?? error) || 'the connection failed';
    throw new Error(`Cannot reach ${new URL(url).origin}: ${cause}. Is the server running?`, {
      cause: error,
    });
  }
  const answer = parseAnswer(await response.text());
  if (answer && (response.ok || expected.includes(response.status))) return answer;
  const words = [answer?.detail, answer?.error, answer?.error_description].filter(
    (part) => typeof part === 'string',
  );
  throw new Error(
    `${words.join(': ') || 'The answer is not from an Authority server'} (HTTP ${response.status})`,
  );
}
