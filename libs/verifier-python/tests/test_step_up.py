import json

import pytest
from makers import NOW
from test_middleware import scope_of, through

from authority_verifier import RequireToken


def test_the_middleware_asks_for_a_step_up(make, signer):
    def call(acr):
        scope = scope_of(f"Bearer {signer.token(acr=acr, auth_time=NOW)}")
        return through(make(), scope, acr="mfa", max_age=0)

    _, [scope] = call("mfa")
    assert (scope["auth"]["acr"], scope["auth"]["auth_time"]) == ("mfa", NOW)
    (start, end), reached = call("pwd")
    assert (reached, start["status"]) == ([], 401)
    assert json.loads(end["body"])["error"] == "insufficient_user_authentication"
    assert dict(start["headers"])[b"www-authenticate"].decode() == (
        'Bearer error="insufficient_user_authentication", '
        'error_description="A stronger sign-in is required", acr_values="mfa", max_age="0"'
    )


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        *[("acr", each, ValueError) for each in ("", [], "pwd mfa", ["mfa", 'a"b'], "a\\", "mfa\n", "é")],
        *[("acr", each, TypeError) for each in (2, [None], b"mfa", iter(["mfa"]))],
        ("max_age", -1, ValueError),
        *[("max_age", each, TypeError) for each in ("300", 1.5, True)],
    ],
)
def test_a_bad_requirement_is_refused(make, signer, name, value, error):
    verifier = make()
    with pytest.raises(error, match=name):
        verifier.verify(signer.token(), **{name: value})
    with pytest.raises(error, match=name):
        RequireToken(None, verifier, **{name: value})
