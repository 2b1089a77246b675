"""Public keys, and the signatures that they verify."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from cryptography.hazmat.primitives.serialization import load_pem_public_key
from joserfc.jwk import ECKey, OKPKey, RSAKey
from joserfc.jws import JWSRegistry

from ._encoding import from_base64url, is_object, is_text, loose_text, parse_object, to_base64url
from ._errors import VerificationError

ALGORITHMS = ("ES256", "ES384", "EdDSA", "RS256", "PS256")

_MIN_RSA_BITS = 2048
_PUBLIC_MEMBERS = ("kty", "crv", "x", "y", "n", "e")
_KINDS: dict[str, type[ECKey | OKPKey | RSAKey]] = {"EC": ECKey, "OKP": OKPKey, "RSA": RSAKey}


@dataclass(frozen=True)
class PublicKey:
    key: ECKey | OKPKey | RSAKey
    algorithm: str | None = None
    """None for a key that does not say."""

    def verifies(self, signed: bytes, signature: str, algorithm: object, allowed: Collection[str]) -> bool:
        if not is_text(algorithm) or algorithm not in allowed or self.algorithm not in (None, algorithm):
            return False
        if isinstance(self.key, RSAKey) and self.key.public_key.key_size < _MIN_RSA_BITS:
            return False
        # joserfc's EdDSA also takes Ed448, which the authority does not.
        scheme = JWSRegistry.algorithms["Ed25519" if algorithm == "EdDSA" else algorithm]
        data = from_base64url(signature) or b""
        try:
            scheme.check_key(self.key)
            # Spare bits at the end would let several spellings pass for one JWS.
            return to_base64url(data) == signature and scheme.verify(signed, data, self.key)
        except Exception:
            return False


Keys = Callable[[str], PublicKey | None]
"""Finds the key for a `kid`."""


def from_jwk(jwk: object) -> PublicKey | None:
    if not is_object(jwk) or jwk.get("use") not in (None, "sig"):
        return None
    members = {name: value for name in _PUBLIC_MEMBERS if is_text(value := jwk.get(name))}
    try:
        key = _KINDS[members["kty"]].import_key({**members})
    except Exception:
        # RFC 7517 §5: a key of an unknown kind does not spoil the set.
        return None
    algorithm = jwk.get("alg")
    return PublicKey(key, algorithm if is_text(algorithm) else None)


def _from_pem(text: str) -> PublicKey | None:
    try:
        key = load_pem_public_key("\n".join(line.strip() for line in re.findall(r"[^\r\n]+", text)).encode())
    except Exception:
        return None
    if isinstance(key, ec.EllipticCurvePublicKey):
        return PublicKey(ECKey.import_key(key))
    if isinstance(key, rsa.RSAPublicKey):
        return PublicKey(RSAKey.import_key(key))
    return PublicKey(OKPKey.import_key(key)) if isinstance(key, ed25519.Ed25519PublicKey) else None


def read_keys(file: bytes) -> Keys:
    """Reads a JWKS, one JWK, or a PEM. A single key with no id of its own answers to any."""
    text = loose_text(file)
    fields = parse_object(text) or {}
    if isinstance(listed := fields.get("keys"), list):
        return {jwk["kid"]: from_jwk(jwk) for jwk in listed if is_object(jwk) and is_text(jwk.get("kid"))}.get
    only = from_jwk(fields) if fields else _from_pem(text)
    if not only:
        raise VerificationError("bundle_unavailable", "The keys are not a JWKS, a JWK or a public key in PEM")
    return lambda key_id: only if fields.get("kid") in (None, key_id) else None
