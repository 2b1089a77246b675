from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from makers import ISSUER, NOW, Signer, fill

from authority_verifier import Options, Verifier, _trust


@pytest.fixture
def signer():
    return Signer()


@pytest.fixture
def clock():
    return SimpleNamespace(now=NOW)


@pytest.fixture
def mirror(tmp_path, signer):
    folder = tmp_path / "mirror"
    folder.mkdir()
    fill(folder, signer.export())
    return folder


@pytest.fixture
def make(mirror, clock, monkeypatch):
    """Makes verifiers that end with the test, by default on the mirror."""
    # Each refused bundle would otherwise cost the suite this pause.
    monkeypatch.setattr(_trust, "_SECOND_LOOK_SECONDS", 0.01)
    usual = {
        "issuer": ISSUER,
        "audience": "api",
        "state_file": False,
        "mirror": mirror,
        "now": lambda: clock.now,
    }
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(Verifier(Options(**{**usual, **options})))
