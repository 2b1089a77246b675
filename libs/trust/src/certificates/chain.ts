// RFC 5280 §6.1, but a chain with name constraints is refused, and any policy will do. Node offers
// OpenSSL's own path validation only inside a handshake, and a proxy's forwarded certificate has none.
import { CertificateFault, readCertificate, type Certificate } from './certificate.js';
import { CLIENT_AUTH } from './x509.js';

const ANY_PURPOSE = '2.5.29.37.0';

const signatureChecks = new WeakMap<Certificate, Map<string, boolean>>();

function isSignedBy(child: Certificate, parent: Certificate): boolean {
  if (!parent.native.ca || !child.native.checkIssued(parent.native)) return false;
  const checks = signatureChecks.get(parent) ?? new Map<string, boolean>();
  const result = checks.get(child.thumbprint) ?? child.native.verify(parent.native.publicKey);
  if (checks.size >= 1000) checks.clear();
  signatureChecks.set(parent, checks.set(child.thumbprint, result));
  return result;
}

function faultOf({ notBefore, notAfter, purposes, unsupported }: Certificate, now: Date): string | undefined {
  if (now < notBefore) return `is not valid before ${notBefore.toISOString()}`;
  if (now > notAfter) return `expired at ${notAfter.toISOString()}`;
  if (purposes && !purposes.includes(CLIENT_AUTH) && !purposes.includes(ANY_PURPOSE))
    return 'is not for client authentication';
  return unsupported && `has ${unsupported}, which is not supported`;
}

/** What a client's certificate must be, whoever issued it. */
export function checkUsable(leaf: Certificate, now: Date): void {
  const fault = faultOf(leaf, now) ?? (leaf.maySign ? undefined : 'has a key that may not sign');
  if (fault) throw new CertificateFault(fault);
}

/**
 * The anchor that vouches for the first certificate of a chain, through any of the others.
 * @param anchors in DER
 */
export async function checkChain(
  [leaf, ...intermediates]: [Certificate, ...Certificate[]],
  anchors: Buffer[],
  now: Date,
): Promise<Certificate> {
  const trusted = await Promise.all(anchors.map(readCertificate));
  const unused = new Set([...trusted, ...intermediates]);
  let fault = 'is not issued by a trusted CA';
  // Breadth first, so each CA is met once, by its shortest path.
  for (let level = [leaf], below = 0; level.length > 0; below++) {
    const children = level;
    level = [...unused].filter((parent) => {
      if (!children.some((child) => isSignedBy(child, parent))) return false;
      unused.delete(parent);
      const objection =
        faultOf(parent, now) ?? (below > parent.pathLength ? 'allows no chain this long' : undefined);
      if (objection) fault = `has a CA that ${objection}`;
      return !objection;
    });
    const anchor = level.find((parent) => trusted.some(({ thumbprint }) => thumbprint === parent.thumbprint));
    if (anchor) return anchor;
  }
  throw new CertificateFault(fault);
}
