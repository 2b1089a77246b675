"""Keys, tokens, proofs and bundles, made as an authority and its clients make them."""

import base64
import hashlib
import json
import time
import uuid
from datetime import datetime, timezone

from joserfc.jwk import ECKey
from joserfc.jws import JWSRegistry

ISSUER = "https://id.example.com"
NOW = 1_800_000_000
FILES = {
    "bundle": "revocation-bundle.json",
    "signature": "revocation-bundle.json.jws",
    "digest": "revocation-bundle.json.sha256",
    "keys": "jwks.json",
}


def b64(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


def segment(fields):
    return b64(json.dumps(fields).encode())


def entry(category, identifier):
    return {
        "category": category,
        "revocationId": identifier,
        "revokedAt": "2027-01-01T00:00:00Z",
        "revokedReason": "compromised",
    }


def fill(mirror, files):
    for part, name in FILES.items():
        if files.get(part):
            (mirror / "draft").write_bytes(files[part].encode())
            (mirror / "draft").replace(mirror / name)
        else:
            (mirror / name).unlink(missing_ok=True)


class Signer:
    def __init__(self, kid="main", key=None, algorithm="ES256"):
        self.kid, self.algorithm = kid, algorithm
        self.key = key or ECKey.generate_key("P-256")
        self.jwk = self.key.as_dict(private=False)
        self.jwks = json.dumps({"keys": [{**self.jwk, "kid": kid}]})

    def _signature(self, text):
        return b64(JWSRegistry.algorithms[self.algorithm].sign(text.encode(), self.key))

    def jwt(self, header, claims):
        signed = f"{segment({'alg': self.algorithm, **header})}.{segment(claims)}"
        return f"{signed}.{self._signature(signed)}"

    def token(self, typ="at+jwt", **claims):
        usual = {"iss": ISSUER, "sub": "usr_1", "aud": "api", "client_id": "app", "scope": "read"}
        fresh = {"iat": NOW, "exp": NOW + 3600, "jti": str(uuid.uuid4())}
        return self.jwt({"typ": typ, "kid": self.kid}, {**usual, **fresh, **claims})

    def action_token(self, **claims):
        return self.token("poa+jwt", act="pay", leg={}, **claims)

    def proof(self, url, token=None, **claims):
        usual = {"jti": str(uuid.uuid4()), "htm": "GET", "htu": url, "iat": int(time.time())}
        if token:
            usual["ath"] = b64(hashlib.sha256(token.encode()).digest())
        return self.jwt({"typ": "dpop+jwt", "jwk": self.jwk}, {**usual, **claims})

    def export(self, **fields):
        issued_at = datetime.fromtimestamp(NOW, timezone.utc).strftime("%Y-%m-%dT%H:%M:%SZ")
        usual = {"schemaVersion": 1, "issuer": ISSUER, "bundleId": "b", "sequence": 1, "issuedAt": issued_at}
        bundle = json.dumps({**usual, "revocations": [], **fields})
        header = segment(
            {
                "alg": self.algorithm,
                "kid": self.kid,
                "typ": "revocation-bundle+jws",
                "b64": False,
                "crit": ["b64"],
            }
        )
        return {
            "bundle": bundle,
            "signature": f"{header}..{self._signature(f'{header}.{bundle}')}",
            "digest": hashlib.sha256(bundle.encode()).hexdigest(),
            "keys": self.jwks,
        }
