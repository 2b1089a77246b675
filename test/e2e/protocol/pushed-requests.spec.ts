import { expect, test } from 'vitest';
import { shareServer, tally, times } from '../../support/authority.ts';
import { changeRecord } from '../../support/records.ts';
import { RelyingParty } from '../../support/relying-party.ts';
import { onBothStores } from '../../support/stores.ts';
import { Visitor } from '../../support/visitor.ts';

onBothStores('a request_uri', (driver) => {
  let server;
  shareServer(driver, {}, (running) => (server = running));
  const later = async (seconds) => {
    const twin = await server.twin();
    twin.shiftClock(seconds * 1000);
    return twin.start();
  };
  const spent = { status: 400, result: undefined, text: expect.stringContaining('has been used') };

  test('outlasts a link scanner and a reload, and is spent by the response', async () => {
    const app = await RelyingParty.register(server);
    const [url, other] = [await app.push(), new Visitor(server)];
    expect((await server.request('HEAD', url.pathname + url.search)).status).toBe(303);
    for (const visitor of [other, app.visitor]) expect((await app.open(url, visitor)).title).toBe('Sign in');
    expect((await app.signIn(url)).claims().sub).toBe(app.user.subjectId);
    expect(await app.open(url)).toMatchObject(spent);
    expect(await other.signIn(app.user)).toMatchObject(spent);
  });

  test('is spent by a refusal too', async () => {
    const app = await RelyingParty.register(server);
    const url = await app.push();
    await app.open(url);
    expect((await app.visitor.submit({}, 'cancel')).result.error).toBe('access_denied');
    expect(await app.open(url)).toMatchObject(spent);
  });

  test('opened 50 times on two replicas, gives one code @slow', async () => {
    const [app, replica] = await Promise.all([RelyingParty.register(server), server.replica()]);
    await app.walk(app.plain());
    const url = await app.push();
    const visitorOf = (each) => Object.assign(new Visitor(each), { cookies: app.visitor.cookies });
    const pages = await times(50, (index) => app.open(url, visitorOf(index % 2 ? server : replica)));
    expect(tally(pages)).toEqual({ 303: 1, 400: 49 });
  });

  test('opens for a minute; a sign-in that it began may take longer, and still only one finishes @slow', async () => {
    const app = await RelyingParty.register(server);
    const [url, unopened] = [await app.push(), await app.push()];
    const slow = await times(2, () => new Visitor(server));
    for (const visitor of slow) await app.open(url, visitor);
    // Started any sooner, it could prune the request by its own clock before that was opened.
    const late = await later(61);
    for (const each of [url, unopened]) expect(await app.open(each, new Visitor(late))).toMatchObject(spent);
    for (const visitor of slow) await Object.assign(visitor, { server: late }).signIn(app.user);
    expect((await slow[0].allow()).result).toHaveProperty('code');
    expect(await slow[1].allow()).toMatchObject(spent);
  });

  test('is not answered after an hour, however the sign-in was kept alive', async () => {
    const app = await RelyingParty.register(server);
    const { path } = await app.open(await app.push());
    await changeRecord(server.store, 'flows', `flow/${path.split('/').at(-1)}`, (flow) => {
      flow.demand.payload.pushed.answerBy -= 3_601_000;
      return flow;
    });
    await app.visitor.signIn(app.user);
    expect(await app.visitor.allow()).toMatchObject(spent);
  });

  test('leaves no say to the parameters beside it', async () => {
    const app = await RelyingParty.register(server);
    const url = await app.push();
    for (const [name, value] of Object.entries({
      scope: 'b',
      state: 'x',
      redirect_uri: 'https://evil.example/',
    }))
      url.searchParams.set(name, value);
    expect((await app.signIn(url)).scope).toBe('openid');
  });

  test('is the only way in with requirePushedRequests', async () => {
    const app = await RelyingParty.register(server, { requirePushedRequests: true });
    for (const url of [app.plain(), await app.signed()])
      expect((await app.open(url)).result).toMatchObject({
        error: 'invalid_request',
        error_description: expect.stringContaining('Pushed'),
        state: 's',
      });
    expect((await app.signIn(app.push())).claims().sub).toBe(app.user.subjectId);
  });
});
