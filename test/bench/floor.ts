// The least that a server which records its tokens can do: node:http, one signature, and a durable group commit.
import { generateKeyPairSync, randomUUID, sign } from 'node:crypto';
import { createServer } from 'node:http';
import { DatabaseSync } from '@photostructure/sqlite';

const { privateKey: key, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const jwks = JSON.stringify({ keys: [publicKey.export({ format: 'jwk' })] });
const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
const header = encode({ alg: 'ES256', typ: 'at+jwt' });

const database = new DatabaseSync('floor.sqlite');
database.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE tokens (claims TEXT)');
const insert = database.prepare('INSERT INTO tokens VALUES (?)');
const waiting = [];

function commit() {
  database.exec('BEGIN');
  for (const { claims } of waiting) insert.run(claims);
  database.exec('COMMIT');
  for (const { answer } of waiting.splice(0)) answer();
}

createServer((request, response) => {
  if (request.method === 'GET') return response.end(jwks);
  request.resume().on('end', () => {
    const claims = encode({
      sub: 'bench',
      aud: 'api',
      jti: randomUUID(),
      exp: Math.floor(Date.now() / 1000) + 600,
    });
    const signature = sign('sha256', Buffer.from(`${header}.${claims}`), { key, dsaEncoding: 'ieee-p1363' });
    const answer = () =>
      response.end(
        JSON.stringify({ access_token: `${header}.${claims}.${signature.toString('base64url')}` }),
      );
    if (waiting.push({ claims, answer }) === 1) setImmediate(commit);
  });
}).listen(Number(process.env.PORT), '127.0.0.1');
