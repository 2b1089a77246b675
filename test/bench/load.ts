import { Agent, request } from 'node:http';

const CONNECTIONS = 32;

function post(url, agent, { headers, body }) {
  return new Promise((resolve, reject) => {
    const sent = request(
      url,
      { method: 'POST', agent, headers: { ...headers, 'content-length': body.length } },
      (answer) => {
        let text = '';
        answer.setEncoding('utf8').on('data', (chunk) => (text += chunk));
        answer.on('end', () => resolve({ status: answer.statusCode, text })).on('error', reject);
      },
    );
    sent.on('error', reject).end(body);
  });
}

/**
 * Keeps 32 keep-alive connections busy for a time. Every answer must be a 200 with a token not seen before.
 * `next` gives each request's headers and body.
 */
export async function load(url, next, seconds) {
  const agent = new Agent({ keepAlive: true });
  const latencies = [];
  const signatures = new Set();
  let lastToken;
  const start = performance.now();
  async function connection() {
    for (let sentAt = performance.now(); sentAt < start + seconds * 1000; sentAt = performance.now()) {
      const { status, text } = await post(url, agent, next());
      if (status !== 200) throw new Error(`${url} answered ${status}: ${text}`);
      lastToken = JSON.parse(text).access_token;
      signatures.add(lastToken.split('.')[2]);
      latencies.push(performance.now() - sentAt);
    }
  }
  await Promise.all(Array.from({ length: CONNECTIONS }, connection)).finally(() => agent.destroy());
  if (signatures.size !== latencies.length) throw new Error(`${url} gave out one token twice`);
  const elapsedSeconds = (performance.now() - start) / 1000;
  latencies.sort((a, b) => a - b);
  return {
    count: latencies.length,
    rate: latencies.length / elapsedSeconds,
    p99: latencies[Math.floor(latencies.length * 0.99)],
    lastToken,
  };
}
