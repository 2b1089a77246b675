import { Authority } from './authority.ts';
import { Visitor } from './visitor.ts';

/** A browser for a site that a guide starts, at a port as the guide writes it. */
export function visitorOf(guide, writtenPort) {
  const port = guide.port(writtenPort);
  return new Visitor(new Authority({ issuer: `http://127.0.0.1:${port}`, server: { port }, storage: {} }));
}

/** Follows the redirect at which one site's visitor has stopped, at the other site. */
export function follow(from, to) {
  const { pathname, search } = new URL(from.page.headers.location);
  return to.open(pathname + search);
}
