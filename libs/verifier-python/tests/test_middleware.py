import asyncio
import hashlib
import json
import ssl

import pytest
from makers import NOW, Signer, b64, entry, fill
from support import verdict
from test_vectors import VECTORS

from authority_verifier import ActionDemand, RequireToken

PUBLIC = "https://api.example.com"


def scope_of(authorization=None, proofs=(), path="/a", **fields):
    headers = [(b"host", b"other.example.com"), *((b"dpop", proof.encode()) for proof in proofs)]
    if authorization:
        headers.append((b"authorization", authorization.encode()))
    return {
        "type": "http",
        "method": "GET",
        "path": path,
        "raw_path": path.encode(),
        "headers": headers,
        **fields,
    }


def through(verifier, scope, **requirements):
    """What the middleware sent, and the scopes that reached the application."""
    sent, reached = [], []

    async def app(scope, *_):
        reached.append(scope)

    async def receive():
        return {"type": "websocket.connect"}

    async def send(message):
        sent.append(message)

    asyncio.run(RequireToken(app, verifier, **requirements)(scope, receive, send))
    return sent, reached


def code_of(verifier, scope):
    sent, reached = through(verifier, scope)
    return "ok" if reached else json.loads(sent[1]["body"])["code"]


def test_a_good_token_reaches_the_application(make, signer):
    sent, [scope] = through(make(), scope_of(f"bEARER  {signer.token()}"), scopes=["read"])
    assert (sent, scope["auth"]["sub"]) == ([], "usr_1")


@pytest.mark.parametrize(
    ("scheme", "proofs", "needs", "status", "challenge", "error", "code"),
    [
        ("Basic", [], {}, 401, "Bearer, DPoP", "invalid_token", "token_missing"),
        ("Bearer", [], {"scopes": ["write"]}, 403, "Bearer", "insufficient_scope", "insufficient_scope"),
        ("Bearer", [], {"bound": True}, 401, "Bearer", "invalid_token", "binding_required"),
        ("DPoP", [], {}, 401, "DPoP", "invalid_token", "proof_required"),
        ("DPoP", ["x"], {}, 401, "DPoP", "invalid_dpop_proof", "invalid_proof"),
    ],
)
def test_refusals(make, signer, scheme, proofs, needs, status, challenge, error, code):
    scope = scope_of(f"{scheme} {signer.token()}", proofs)
    (start, end), reached = through(make(public_url=PUBLIC), scope, **needs)
    headers, body = dict(start["headers"]), json.loads(end["body"])
    challenge += "" if code == "token_missing" else f' error="{error}"'
    assert (reached, start["status"], body["error"], body["code"]) == ([], status, error, code)
    assert (headers[b"www-authenticate"].decode(), headers[b"content-type"]) == (
        challenge,
        b"application/json",
    )


def test_causes_are_kept_from_the_caller(make, mirror, signer):
    scope = scope_of(f"Bearer {signer.token()}")
    fill(mirror, signer.export(revocations=[entry("subject", "usr_1")]))
    (_, end), _ = through(make(), scope)
    assert json.loads(end["body"])["error_description"] == "The token is revoked"
    fill(mirror, {})
    (start, end), _ = through(make(), scope)
    assert (start["status"], dict(start["headers"])[b"retry-after"]) == (503, b"5")
    assert json.loads(end["body"]) == {
        "error": "temporarily_unavailable",
        "error_description": "Tokens cannot be checked at present",
        "code": "bundle_unavailable",
    }


@pytest.mark.parametrize(
    ("public_url", "path", "htu", "copies", "code"),
    [
        (f"{PUBLIC}/v1/", "/a%2Fb", f"{PUBLIC}/v1/a%2fb", 1, "ok"),
        (PUBLIC, "/a", f"{PUBLIC}/a", 2, "invalid_proof"),
        (None, "/a", "https://other.example.com/a", 1, "invalid_proof"),
        (PUBLIC, "/a", "https://other.example.com/a", 1, "invalid_proof"),
        *[
            (PUBLIC, path, f"{PUBLIC}/a", 1, "invalid_proof")
            for path in ("/b/../a", "/%2E/a", "/a#b", ":443/a")
        ],
    ],
)
def test_the_url_of_a_proof(make, signer, public_url, path, htu, copies, code):
    holder = Signer()
    token = signer.token(cnf={"jkt": holder.key.thumbprint()})
    scope = scope_of(f"DPoP {token}", [holder.proof(htu, token, iat=NOW)] * copies, path)
    assert code_of(make(public_url=public_url), scope) == code


def test_a_certificate_from_the_connection_or_a_proxy(make, signer):
    pem = next(
        step["certificate"] for case in VECTORS["cases"] for step in case["steps"] if "certificate" in step
    )
    der = ssl.PEM_cert_to_DER_cert(pem)
    authorization = f"Bearer {signer.token(cnf={'x5t#S256': b64(hashlib.sha256(der).digest())})}"
    assert code_of(make(), scope_of(authorization)) == "certificate_mismatch"
    assert code_of(make(), scope_of(authorization, extensions={"tls": {"client_cert_chain": [pem]}})) == "ok"
    assert code_of(make(certificate_of=lambda _: der), scope_of(authorization)) == "ok"


def test_a_websocket_is_checked(make, signer):
    assert through(make(), scope_of(type="websocket")) == ([{"type": "websocket.close", "code": 1008}], [])
    assert code_of(make(), scope_of(f"Bearer {signer.token()}", type="websocket")) == "ok"


def test_only_lifespan_passes_unchecked(make):
    assert through(make(), {"type": "lifespan"}) == ([], [{"type": "lifespan"}])
    with pytest.raises(ValueError, match="webtransport"):
        through(make(), scope_of(type="webtransport"))


def test_an_action_request(make, signer):
    verifier, scope = make(), scope_of(f"Bearer {signer.action_token()}")
    checks = [verifier.verify_action_request_async(scope, ActionDemand(action="pay")) for _ in range(2)]
    assert [verdict(asyncio.run, check) for check in checks] == ["ok", "token_already_used"]
