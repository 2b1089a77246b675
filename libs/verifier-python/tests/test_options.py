import math

import pytest
from makers import ISSUER

from authority_verifier import Options, RequireToken
from authority_verifier._sources import source_for


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("issuer", value) for value in (None, "", "id.example.com", "https://", "https://a:port")],
        *[("audience", value) for value in (None, "", [], ["api", ""], [1], b"api")],
        *[("state_file", value) for value in (None, "", True, 0)],
        ("url", "ftp://127.0.0.1"),
        ("public_url", "/api"),
        *[("keys_file", value) for value in ("jwks.json", "")],
        *[("refresh_seconds", value) for value in (0, 86_401, True, "30", None)],
        *[("max_offline_seconds", value) for value in (-1, math.nan, math.inf)],
        ("max_bundle_age_seconds", 0),
        ("clock_tolerance_seconds", 301),
        ("proof_lifetime_seconds", 0),
    ],
)
def test_a_bad_option_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} "):
        Options(**{"issuer": ISSUER, "audience": "api", "state_file": False, name: value})


def test_defaults_and_secrecy():
    options = Options(issuer=f"{ISSUER}/", audience="api", state_file=False, api_key="ak_secret")
    assert options.issuer == ISSUER
    assert (options.refresh_seconds, options.max_offline_seconds, options.max_bundle_age_seconds) == (
        30,
        900,
        86_400,
    )
    assert (options.clock_tolerance_seconds, options.proof_lifetime_seconds) == (30, 120)
    assert "ak_secret" not in repr(options)


@pytest.mark.parametrize("host", ["id.example.com", "127.0.0.1.example.com", "localhost@example.com"])
def test_plain_http_is_for_loopback_only(host):
    with pytest.raises(ValueError, match="HTTPS"):
        source_for(Options(issuer=f"http://{host}", audience="api", state_file=False))


def test_one_string_is_not_taken_for_a_list_of_scopes(make, signer):
    with pytest.raises(TypeError, match="scopes"):
        make().verify(signer.token(), scopes="")
    with pytest.raises(TypeError, match="scopes"):
        make().verify(signer.token(), scopes=iter(["admin"]))
    with pytest.raises(TypeError, match="scopes"):
        RequireToken(None, make(), scopes="read")
