"""Rules that have no vector, most of them where Python's types are not JSON's."""

import asyncio
import math
import pickle

import pytest
from joserfc.jwk import ECKey, OKPKey, RSAKey
from makers import NOW, Signer, entry, fill
from support import verdict

from authority_verifier import ActionDemand, Dpop, VerificationError

URL = "https://api.example.com/a"


@pytest.mark.parametrize(
    ("claims", "code"),
    [
        *[({"exp": value}, "token_malformed") for value in (math.nan, math.inf, True, 10**400)],
        *[({name: None}, "token_malformed") for name in ("nbf", "scope", "cnf")],
        ({"padding": "x" * 65_536}, "token_malformed"),
        ({"aud": "ap"}, "invalid_audience"),
        ({"aud": []}, "invalid_audience"),
        ({"exp": NOW - 30}, "token_expired"),
        ({"cnf": {}}, "unsupported_binding"),
        ({"cnf": {"jkt": None}}, "proof_required"),
        ({"cnf": {"x5t#S256": None}}, "certificate_mismatch"),
    ],
)
def test_odd_claims(make, signer, claims, code):
    assert verdict(make().verify, signer.token(**claims)) == code


def test_a_certificate_that_is_no_pem(make, signer):
    token = signer.token(cnf={"x5t#S256": "x"})
    assert verdict(make().verify, token, certificate="text") == "certificate_mismatch"


@pytest.mark.parametrize(
    "fields",
    [
        {"schemaVersion": True},
        *[{"sequence": value} for value in (True, 0, 1.5, math.nan, 2**53)],
        {"issuedAt": "2027-01-15T08:00:00Z\n"},
        {"revocations": {}},
        {"revocations": [{**entry("subject", "usr_1"), "reinstatedAt": None}]},
    ],
)
def test_odd_bundles(make, mirror, signer, fields):
    fill(mirror, signer.export(**fields))
    assert verdict(make().ready) == "bundle_invalid"


@pytest.mark.filterwarnings("ignore:Key size")
@pytest.mark.parametrize(
    ("kind", "size", "algorithm", "claims", "code"),
    [
        (ECKey, "P-521", "ES512", {}, "ok"),
        (RSAKey, 2048, "PS384", {}, "ok"),
        (ECKey, "P-256", "ES256", {"jti": "\ud800"}, "ok"),
        (RSAKey, 1024, "RS256", {}, "invalid_proof"),
        (ECKey, "P-384", "ES256", {}, "invalid_proof"),
        (OKPKey, "Ed448", "EdDSA", {}, "invalid_proof"),
        (ECKey, "P-256", "ES256", {"iat": math.nan}, "invalid_proof"),
        (ECKey, "P-256", "ES256", {"padding": "x" * 8192}, "invalid_proof"),
    ],
)
def test_odd_proofs(make, signer, kind, size, algorithm, claims, code):
    holder = Signer(key=kind.generate_key(size), algorithm=algorithm)
    token = signer.token(cnf={"jkt": holder.key.thumbprint()})
    proof = holder.proof(URL, token, **{"iat": NOW, **claims})
    assert verdict(make().verify, token, dpop=Dpop(proof, "GET", URL)) == code


@pytest.mark.parametrize(
    ("constraints", "parameters", "code"),
    [
        ({"count": 1}, {"count": 1.0}, "ok"),
        ({"allowed_ids": [1, 2]}, {"ids": (1, 2)}, "ok"),
        ({"count": 1}, {"count": True}, "constraint_violated"),
        ({"dry": False}, {"dry": 0}, "constraint_violated"),
        ({"allowed_ids": [1]}, {"id": True}, "constraint_violated"),
        *[({"max_n": 5}, {"n": value}, "constraint_violated") for value in (True, math.nan, -math.inf)],
        ({"max_n": True}, {"n": 0}, "unsupported_constraint"),
        ({"exclude_ports": ["22"]}, {"port": 22.0}, "constraint_violated"),
        ({"exclude_rates": ["0.00001"]}, {"rate": 1e-5}, "constraint_violated"),
        ({"exclude_ids": [str(2**53 + 1)]}, {"id": 2**53 + 1}, "constraint_violated"),
        ({"exclude_flags": [True]}, {"flag": "\ufeff TRUE"}, "constraint_violated"),
        ({"exclude_hosts": ["db"]}, {"host": None, "hosts": ["web"]}, "constraint_violated"),
        ({"region": "eu"}, ["region"], "constraint_violated"),
    ],
)
def test_odd_constraints(make, signer, constraints, parameters, code):
    demand = ActionDemand(action="pay", parameters=parameters)
    assert verdict(make().verify_action, signer.action_token(con=constraints), demand) == code


@pytest.mark.parametrize("answer", [1, "yes", None])
def test_only_true_from_a_policy_allows(make, signer, answer):
    demand = ActionDemand(action="pay", policy=lambda _: answer)
    assert verdict(make().verify_action, signer.action_token(), demand) == "policy_denied"


def test_an_asynchronous_policy(make, signer):
    async def policy(claims):
        return claims["sub"] == "usr_1"

    verifier, demand = make(), ActionDemand(action="pay", policy=policy)
    with pytest.raises(TypeError, match="_async"):
        verifier.verify_action(signer.action_token(), demand)
    assert verdict(asyncio.run, verifier.verify_action_async(signer.action_token(), demand)) == "ok"
    other = signer.action_token(sub="usr_2")
    assert verdict(asyncio.run, verifier.verify_action_async(other, demand)) == "policy_denied"


def test_a_policy_that_outlasts_the_token(make, signer, clock):
    def policy(claims):
        clock.now = claims["exp"] + 31
        return True

    demand = ActionDemand(action="pay", policy=policy)
    assert verdict(make().verify_action, signer.action_token(), demand) == "token_expired"


def test_an_error_can_cross_processes():
    error = pickle.loads(pickle.dumps(VerificationError("token_revoked", "Gone", entry("token", "t"))))
    assert (error.code, error.status, error.reason, str(error)) == (
        "token_revoked",
        401,
        "compromised",
        "Gone",
    )
