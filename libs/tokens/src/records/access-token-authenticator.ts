import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { ClientRegistry } from '#directory';
import { OAuthError, type TokenRecord } from '#platform';
import { SenderConstraints, tokenTypeOf } from '#trust';
import { TokenInspector, type KnownToken } from './token-inspector.js';

interface Admission {
  /** A token that came in the body. */
  inForm?: string;
  /** Told whose token it is, also if it is then refused. */
  onRecognised?: (record: TokenRecord) => void;
}

export function invalidToken(
  reason: string,
  challenge = 'Bearer realm="authority", error="invalid_token"',
): OAuthError {
  const description =
    'the access token is missing, invalid, expired or revoked, or is bound to another holder';
  return new OAuthError('invalid_token', description, reason).with({ 'WWW-Authenticate': challenge });
}

/** For our own protected routes: admits a request whose access token is valid and is sent by the token's holder. */
@Injectable()
export class AccessTokenAuthenticator {
  constructor(
    private readonly inspector: TokenInspector,
    private readonly senderConstraints: SenderConstraints,
    private readonly clients: ClientRegistry,
  ) {}

  async admit(request: Request, { inForm, onRecognised }: Admission = {}): Promise<KnownToken> {
    const [, scheme = 'bearer', value = inForm] =
      /^(bearer|dpop) +(\S.*)$/i.exec(request.headers.authorization ?? '') ?? [];
    // RFC 6750 §3.1: a request with no token gets a challenge with no error code.
    if (!value) throw invalidToken('no access token', 'Bearer realm="authority"');
    const token = await this.inspector.recognise(value);
    if (token?.record.type !== 'access_token') throw invalidToken('not a current access token of ours');
    const { record } = token;
    onRecognised?.(record);
    const objection = await this.inspector.objection(record, new Date());
    if (objection) throw invalidToken(objection);

    const type = tokenTypeOf(record);
    const challenge = `${type} error="invalid_token"`;
    if (scheme.toLowerCase() !== type.toLowerCase())
      throw invalidToken(`the token must be sent as ${type}`, challenge);
    if (
      record.senderConstraint &&
      record.senderKeyThumbprint !==
        (type === 'DPoP'
          ? await this.provenKey(request, record, value)
          : await this.senderConstraints.thumbprint(request))
    )
      throw invalidToken('the token is bound to another key or certificate', challenge);
    return token;
  }

  /** RFC 9449 §7.1: here a faulty proof is a 401. */
  private async provenKey(request: Request, { clientId }: TokenRecord, token: string): Promise<string> {
    const { profile } = (await this.clients.find(clientId))?.client ?? {};
    try {
      return (await this.senderConstraints.proof(request, { profile }, token)).thumbprint;
    } catch (error) {
      if (!(error instanceof OAuthError)) throw error;
      throw Object.assign(error, { status: 401 }).with({
        'WWW-Authenticate': 'DPoP error="invalid_dpop_proof"',
      });
    }
  }
}
