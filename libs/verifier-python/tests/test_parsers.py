"""Properties of the parsers, on seeded random input."""

import json
import math
import random
from datetime import datetime, timezone

from makers import NOW, Signer, b64, entry
from support import verdict

from authority_verifier import ActionDemand, Dpop
from authority_verifier._bundle import BundleFiles, verify_bundle
from authority_verifier._bundle_schema import seconds_of
from authority_verifier._encoding import from_base64url, loose_text, parse_object
from authority_verifier._keys import read_keys
from authority_verifier._urls import comparable

URL = "https://api.example.com/a"
SCALARS = [None, True, False, 0, -1, 1.5, 1e308, 10**400, math.nan, "", "x", "\ud800", "EC", "http://[", NOW]
CLAIMS = ["iss", "sub", "aud", "exp", "iat", "nbf", "jti", "scope", "cnf", "act", "leg", "con", "apr"]


def any_json(rng, depth=2):
    kind = rng.randrange(4) if depth else 0
    if kind < 2:
        return rng.choice(SCALARS)
    values = [any_json(rng, depth - 1) for _ in range(rng.randrange(3))]
    names = ["jkt", "x5t#S256", "max_n", "exclude_ns", "allowed_ns", "n", "approver_id", "kty"]
    return values if kind == 2 else {rng.choice(names): value for value in values}


def test_encodings_round_trip():
    rng = random.Random(1)
    for _ in range(500):
        data = rng.randbytes(rng.randrange(1, 40))
        text = b64(data)
        assert from_base64url(text) == data
        assert from_base64url(text + rng.choice("=\n+/é ")) is None
        encoding = rng.choice(["utf-8", "utf-16-le", "utf-16-be"])
        assert loose_text((rng.choice(["", "\ufeff"]) + text + "\r\n").encode(encoding)) == text
        seconds = rng.randrange(4_000_000_000)
        assert (
            seconds_of(f"{datetime.fromtimestamp(seconds, timezone.utc):%Y-%m-%dT%H:%M:%S}.5009Z")
            == seconds + 0.5
        )


def test_what_is_not_a_json_object():
    for text in ('{"a":NaN}', '{"a":-Infinity}', "[]", "", '{"a":' * 100_000):
        assert parse_object(text) is None


def test_a_normal_url_is_its_own_normal_form():
    rng = random.Random(2)
    pieces = ["/", ".", "..", "%2e", "%2F", "%7E", "a", "é", " ", "\\", "?", "#", ":", "@", "[", "\ud800"]
    for _ in range(2000):
        tail = "".join(rng.choices(pieces, k=rng.randrange(8)))
        normal = comparable(f"HTTPS://Example.com:443/{tail}")
        assert normal is None or comparable(f"https://example.com{normal[3]}") == normal
        assert comparable(f"https://other{tail}") != comparable("https://example.com")


def test_a_changed_token_is_refused(make, signer):
    rng, verifier, token = random.Random(3), make(), signer.token()
    # From the claims on, since a changed key id would wait for a fetch. The last letter has unused bits.
    for at in rng.choices(range(token.index("."), len(token) - 1), k=500):
        changed = token[:at] + rng.choice(["", ".", "=", "A", "é", "\n", "\ud800"]) + token[at + 1 :]
        assert (verdict(verifier.verify, changed) == "ok") == (changed == token)


def test_any_json_in_any_field_gets_a_verdict_and_no_other_error(make, signer):
    rng, verifier, holder, seen = random.Random(4), make(), Signer(), set()
    bound, keys = signer.token(cnf={"jkt": holder.key.thumbprint()}), read_keys(signer.jwks.encode())
    for _ in range(500):
        odd = {rng.choice(CLAIMS): any_json(rng)}
        seen.add(verdict(verifier.verify, signer.token(**odd)))
        action = signer.token("poa+jwt", **{"act": "pay", "leg": {}, **odd})
        seen.add(
            verdict(verifier.verify_action, action, ActionDemand(action="pay", parameters=any_json(rng)))
        )
        proof = holder.proof(
            URL, bound, **{"iat": NOW, rng.choice(["iat", "jti", "htu", "ath"]): any_json(rng)}
        )
        seen.add(verdict(verifier.verify, bound, dpop=Dpop(proof, "GET", URL)))
        listed = {**entry("token", "t"), rng.choice(["category", "revokedAt", "metadata"]): any_json(rng)}
        export = signer.export(revocations=[listed])
        files = BundleFiles(export["bundle"].encode(), export["signature"].encode(), None)
        seen.add(verdict(verify_bundle, files, keys))
        jwk = {**signer.jwk, rng.choice(["kty", "crv", "x"]): any_json(rng)}
        seen.add(verdict(read_keys, json.dumps(jwk).encode()))
    assert seen >= {"ok", "token_malformed", "invalid_proof", "bundle_invalid", "bundle_unavailable"}
