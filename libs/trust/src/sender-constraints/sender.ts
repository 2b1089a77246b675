import type { TokenRecord } from '#platform';

export const SENDER_CONSTRAINTS = ['dpop', 'mtls'] as const;

/** A key or certificate that a token is bound to, as its record has it. */
export type Sender = Required<Pick<TokenRecord, 'senderConstraint' | 'senderKeyThumbprint'>>;

/** The `cnf` claim: RFC 9449 §6 and RFC 8705 §3.1. */
export function confirmationOf({
  senderConstraint,
  senderKeyThumbprint,
}: Partial<Sender>): object | undefined {
  return senderConstraint && { [senderConstraint === 'dpop' ? 'jkt' : 'x5t#S256']: senderKeyThumbprint };
}

export function tokenTypeOf({ senderConstraint }: Partial<Sender>): 'DPoP' | 'Bearer' {
  return senderConstraint === 'dpop' ? 'DPoP' : 'Bearer';
}

/** Anyone holds a token that is not bound. */
export function isHeldBy(
  { senderConstraint, senderKeyThumbprint }: Partial<Sender>,
  sender: Sender | undefined,
): boolean {
  return (
    !senderConstraint ||
    (senderConstraint === sender?.senderConstraint && senderKeyThumbprint === sender.senderKeyThumbprint)
  );
}
