// The rules of docs/revocation-bundle.schema.json. Unknown fields are allowed, since a later server may add some.
import { isObject, isText, type JsonObject } from './json.js';

type Check = (value: unknown) => boolean;

const TIME = /^\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])T([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,9})?Z$/;

const isTime: Check = (value) => typeof value === 'string' && TIME.test(value);
const oneOf =
  (...names: unknown[]): Check =>
  (value) =>
    names.includes(value);
const optional =
  (check: Check): Check =>
  (value) =>
    value === undefined || check(value);

const BUNDLE = Object.entries<Check>({
  schemaVersion: oneOf(1),
  issuer: isText,
  bundleId: isText,
  sequence: (value) => Number.isSafeInteger(value) && (value as number) >= 1,
  issuedAt: isTime,
  revocations: Array.isArray,
});

const ENTRY = Object.entries<Check>({
  category: oneOf('token', 'subject', 'client', 'key'),
  revocationId: isText,
  revokedAt: isTime,
  revokedReason: oneOf('compromised', 'rotation', 'policy', 'lifecycle'),
  revokedReasonDescription: optional(isText),
  tokenType: optional(isText),
  clientId: optional(isText),
  subjectId: optional(isText),
  expiresAt: optional(isTime),
  reinstatedAt: optional(isTime),
  metadata: optional(
    (value) => isObject(value) && Object.values(value).every((each) => typeof each === 'string'),
  ),
});

function faultIn(value: JsonObject, checks: [string, Check][]): string | undefined {
  return checks.find(([name, check]) => !check(value[name]))?.[0];
}

/** The first field that is missing or wrong, if one is. */
export function faultyField(bundle: JsonObject): string | undefined {
  const own = faultIn(bundle, BUNDLE);
  if (own) return own;
  for (const [index, entry] of (bundle.revocations as unknown[]).entries()) {
    const fault = faultIn(isObject(entry) ? entry : {}, ENTRY);
    if (fault) return `revocations[${index}].${fault}`;
  }
  return undefined;
}
