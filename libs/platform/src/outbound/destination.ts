import { lookup } from 'node:dns';
import { isIP, type LookupFunction } from 'node:net';
import { matchUrl } from '../config/index.js';
import { OutboundRefusal } from './outbound-refusal.js';
import { isPublicAddress } from './public-addresses.js';

/** URL patterns, and the setting that they come from, which a refusal names. */
export interface AllowList {
  setting: string;
  patterns: readonly string[];
}

export interface Destination {
  url: URL;
  /** Resolves the host for the connection itself, so a name cannot change its address after the check. */
  lookup?: LookupFunction;
}

function notPublic({ setting }: AllowList): OutboundRefusal {
  return new OutboundRefusal(`leads to a private address, and no pattern in ${setting} names its host`);
}

function publicLookup(allow: AllowList): LookupFunction {
  return (hostname, options, done) => {
    lookup(hostname, options, (error, found, family) => {
      if (error) {
        done(error, []);
        return;
      }
      const addresses = typeof found === 'string' ? [found] : found.map(({ address }) => address);
      done(addresses.every(isPublicAddress) ? null : notPublic(allow), found, family);
    });
  };
}

/** Throws an {@link OutboundRefusal} for a URL that the list does not allow. It does not use the network. */
export function allowedDestination(text: string, allow: AllowList): Destination {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const match = url && matchUrl(allow.patterns, url);
  if (!match) throw new OutboundRefusal(`matches no pattern in the setting ${allow.setting}`);
  if (match.namesHost) return { url };
  // Node connects to an address in a URL without a lookup.
  const host = url.hostname.replace(/^\[|\]$/g, '');
  if (isIP(host) && !isPublicAddress(host)) throw notPublic(allow);
  return { url, lookup: publicLookup(allow) };
}
