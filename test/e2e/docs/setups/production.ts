import { PASSWORD } from '../../../support/authority.ts';
import { newStore, parts } from '../../../support/stores.ts';
import { Visitor } from '../../../support/visitor.ts';

/** A real MongoDB, and a person who follows the invite. The request goes where the proxy would send it. */
export default function (guide, { skip }) {
  skip(!parts.mongodbUrl);
  guide.replace('mongodb://db1,db2,db3/authority?replicaSet=main', newStore('mongodb'));

  const visitor = new Visitor({
    settings: { issuer: 'https://id.example.com' },
    async request(method, path, { body, headers }) {
      const url = `http://127.0.0.1:${guide.port(9400)}${path.replace('https://id.example.com', '')}`;
      const answer = await fetch(url, { method, body, headers, redirect: 'manual' });
      return { headers: { 'set-cookie': answer.headers.getSetCookie() }, text: await answer.text() };
    },
  });
  guide.during(6, async () => {
    await visitor.open((await guide.printed(/\/invite\?token=\S+(?=\n)/))[0]);
    await visitor.submit({ username: 'alice', password: PASSWORD, again: PASSWORD });
  });
}
