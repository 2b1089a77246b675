import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, launch, temporaryFolder, waitForPort } from './processes.ts';

/** A separate provider process, not yet started. */
export async function newUpstream() {
  const [port, accounts] = [await freePort(), join(temporaryFolder(), 'accounts.json')];
  const upstream = {
    settings: {
      module: 'oidc',
      issuer: `http://localhost:${port}`,
      clientId: 'refreshing',
      clientSecret: 'secret-of-the-test',
      label: 'Partner',
      roles: [{ claim: 'groups', value: 'staff', role: 'partner' }],
    },
    /** `false` for an account removes it. */
    setAccounts: (claims) => writeFileSync(accounts, JSON.stringify(claims)),
    async start(...callbacks) {
      const env = { PORT: port, ACCOUNTS: accounts, CALLBACKS: callbacks.join(' ') };
      await waitForPort(
        port,
        (upstream.process = launch(process.execPath, ['test/fixtures/upstream-provider.ts'], { env })),
      );
    },
    stop: () => upstream.process?.stop('SIGKILL'),
    /** Signs in there, and answers the URL that the browser is sent back to. */
    async signIn(url, name) {
      const cookies = new Map();
      for (let next = new URL(url); ;) {
        if (next.port !== `${port}`) return next;
        if (next.pathname.startsWith('/interaction/')) next.searchParams.set('name', name);
        const answer = await fetch(next, {
          redirect: 'manual',
          headers: { cookie: [...cookies].map((pair) => pair.join('=')).join('; ') },
        });
        for (const line of answer.headers.getSetCookie()) cookies.set(...line.split(';')[0].split('='));
        if (!answer.headers.has('location')) throw new Error(await answer.text());
        next = new URL(answer.headers.get('location'), next);
      }
    },
  };
  upstream.setAccounts({});
  return upstream;
}
