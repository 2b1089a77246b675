import type { Presentation } from './binding.js';
import type { AccessTokenClaims } from './claims.js';
import { VerificationError } from './errors.js';
import type { Settings } from './options.js';
import type { Requirements } from './requirements.js';

function isStrongEnough({ acr }: AccessTokenClaims, accepted: string[]): boolean {
  return accepted.some((each) => each === acr || (each === 'pwd' && acr === 'mfa'));
}

function isRecentEnough(
  { auth_time: signedInAt }: AccessTokenClaims,
  maxAge: number,
  { now, clockToleranceSeconds }: Settings,
): boolean {
  if (typeof signedInAt !== 'number') return false;
  const age = now() / 1000 - signedInAt;
  return age >= -clockToleranceSeconds && age <= maxAge + clockToleranceSeconds;
}

/** RFC 9470 §3. The challenge names every requirement, also one that is met, so that one sign-in satisfies all. */
export function checkSignIn(
  claims: AccessTokenClaims,
  { acr, maxAge, dpop }: Requirements & Presentation,
  settings: Settings,
): void {
  const accepted = acr === undefined ? undefined : [acr].flat();
  let description: string;
  if (accepted && !isStrongEnough(claims, accepted)) description = 'A stronger sign-in is required';
  else if (maxAge !== undefined && !isRecentEnough(claims, maxAge, settings))
    description = 'A more recent sign-in is required';
  else return;
  const code = 'insufficient_user_authentication';
  let challenge = `${dpop ? 'DPoP' : 'Bearer'} error="${code}", error_description="${description}"`;
  if (accepted) challenge += `, acr_values="${accepted.join(' ')}"`;
  if (maxAge !== undefined) challenge += `, max_age="${maxAge}"`;
  throw new VerificationError(code, description, undefined, challenge);
}
