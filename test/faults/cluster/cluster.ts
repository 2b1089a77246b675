import { Authority } from '../../support/authority.ts';
import { startNginx } from '../../support/nginx.ts';
import { freePort } from '../../support/processes.ts';
import { startRedis } from '../../support/redis.ts';
import { parts } from '../../support/stores.ts';
import { ReplicaSet } from './replica-set.ts';

// nginx waits far longer than a client does, so that its 504 cannot hide a request that hangs.
const proxy = (port, addresses) => `
  upstream replicas { ${addresses.map((address) => `server ${address} max_fails=0;`).join(' ')} }
  server {
    listen 127.0.0.1:${port};
    location / {
      proxy_pass http://replicas;
      proxy_read_timeout 10m;
      proxy_set_header Host $http_host;
      proxy_set_header X-Forwarded-For $remote_addr;
      add_header X-Replicas-Tried $upstream_addr always;
    }
  }`;

/** Two replicas behind nginx, on a replica set and Redis. */
export class Cluster {
  database = new ReplicaSet();
  replicas = [];

  async start() {
    await this.database.start(parts.mongod);
    this.redis = await startRedis(parts.redis);
    const port = await freePort();
    const first = await Authority.configure('mongodb', {
      issuer: `http://127.0.0.1:${port}`,
      storage: { connectionString: this.database.url },
      redis: { connectionString: this.redis.url },
      server: { trustedProxies: ['127.0.0.1'] },
      // No entry may leave the bundle during a run because its token has expired.
      accessTokenLifetime: 3600,
    });
    this.replicas = [first, await Authority.configure('mongodb', first.settings)];
    this.addresses = this.replicas.map(({ url }) => new URL(url).host);
    await Promise.all(this.replicas.map((replica) => replica.start()));
    this.nginx = await startNginx(parts.nginx, proxy(port, this.addresses), port);
    // Has a replica's calls, and sends them through nginx.
    this.front = Object.assign(Object.create(first), { url: first.settings.issuer });
  }

  stop() {
    return Promise.all([
      ...[this.nginx, ...this.replicas].map((part) => part?.stop('SIGKILL')),
      this.redis?.stop(),
      this.database.stop(),
    ]);
  }
}
