"""The mirror, the state file, and the refresh in the background."""

import json
import os
import queue
import signal
import threading

import pytest
from makers import FILES, ISSUER, Signer, entry, fill
from support import PATIENCE_SECONDS, eventually, verdict

from authority_verifier import ActionDemand, _background, _sources


def test_the_last_bundle_serves_until_the_offline_limit(make, mirror, signer, clock):
    errors = queue.Queue()
    verifier = make(on_error=errors.put)
    verifier.ready()
    fill(mirror, {})
    clock.now += 900
    assert verdict(verifier.refresh) == "ok"
    assert errors.get(timeout=PATIENCE_SECONDS).code == "bundle_unavailable"
    clock.now += 1
    assert verdict(verifier.verify, signer.token()) == "bundle_unavailable"
    fill(mirror, signer.export())
    assert verdict(verifier.refresh) == "ok"


def test_a_refusal_outlasts_an_outage(make, mirror, signer):
    verifier = make()
    verifier.ready()
    fill(mirror, {**signer.export(), "bundle": "{}"})
    assert verdict(verifier.refresh) == "bundle_tampered"
    fill(mirror, {})
    assert verdict(verifier.refresh) == "bundle_tampered"


def test_an_export_caught_halfway_gets_a_second_look(make, mirror, signer, monkeypatch):
    read_keys = _sources.MirrorSource.keys

    def finish_the_export(source):
        fill(mirror, signer.export(sequence=2))
        return read_keys(source)

    monkeypatch.setattr(_sources.MirrorSource, "keys", finish_the_export)
    fill(mirror, {**signer.export(), "bundle": signer.export(sequence=2)["bundle"]})
    assert verdict(make().ready) == "ok"


def test_a_frozen_process_refreshes_before_it_answers(make, mirror, signer, clock):
    verifier = make()
    verifier.ready()
    fill(mirror, signer.export(sequence=2, revocations=[entry("client", "app")]))
    clock.now += 931
    assert verdict(verifier.verify, signer.token()) == "client_revoked"


def test_a_listener_that_raises_stops_no_refresh(make, mirror, signer, caplog):
    fill(mirror, {})
    verifier = make(refresh_seconds=0.05, on_error=lambda _: 1 / 0)
    assert eventually(lambda: "on_error failed" in caplog.text)
    fill(mirror, signer.export())
    assert eventually(lambda: verdict(verifier.ready) == "ok")


def test_a_refresh_that_hangs_is_given_up(make, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(_background, "_DEADLINE_SECONDS", 0.05)
    monkeypatch.setattr(_sources.MirrorSource, "bundle", lambda *_: release.wait() and None)
    try:
        assert verdict(make().ready) == "bundle_unavailable"
    finally:
        release.set()


def test_a_bundle_over_the_limit(make, monkeypatch):
    monkeypatch.setattr(_sources, "MAX_BUNDLE_BYTES", 10)
    assert verdict(make().ready) == "bundle_unavailable"


def test_closing_refuses_tokens_and_ends_the_threads(make, signer):
    before = set(threading.enumerate())
    verifier = make()
    verifier.ready()
    verifier.close()
    assert verdict(verifier.verify, signer.token()) == verdict(verifier.refresh) == "bundle_unavailable"
    assert eventually(lambda: set(threading.enumerate()) <= before)


def test_an_unknown_key_is_looked_for(make, mirror):
    verifier, successor = make(), Signer("next")
    verifier.ready()
    (mirror / FILES["keys"]).write_text(successor.jwks)
    assert verdict(verifier.verify, successor.token()) == "ok"


@pytest.mark.parametrize("form", ["jwks", "jwk", "pem"])
def test_a_keys_file_overrules_the_mirror(make, mirror, signer, tmp_path, form):
    forms = {
        "jwks": signer.jwks,
        "jwk": json.dumps(signer.jwk),
        "pem": signer.key.as_pem(private=False).decode(),
    }
    (tmp_path / "keys").write_text(forms[form], encoding="utf-16")
    verifier = make(keys_file=tmp_path / "keys")
    assert verdict(verifier.verify, signer.token()) == "ok"
    fill(mirror, Signer().export(sequence=2))
    assert verdict(verifier.refresh) == "bundle_tampered"


def test_the_state_file_has_the_shared_format(make, mirror, signer, tmp_path):
    state = tmp_path / "new" / "state.json"
    fill(mirror, signer.export(revocations=[entry("key", "old"), entry("token", "t")]))
    make(state_file=state).ready()
    assert json.loads(state.read_text()) == {
        "issuer": ISSUER,
        "bundleId": "b",
        "sequence": 1,
        "issuedAt": "2027-01-15T08:00:00Z",
        "keyId": "main",
        "revokedKeys": [entry("key", "old")],
    }
    assert state.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    "damage",
    [{"issuer": "https://other.example.com"}, {"sequence": True}, {"revokedKeys": [{}]}, {"issuedAt": "x"}],
)
def test_a_damaged_state_file_stops_a_start_but_not_a_running_verifier(
    make, mirror, signer, tmp_path, damage
):
    state = tmp_path / "state"
    running = make(state_file=state)
    running.ready()
    state.write_text(json.dumps({**json.loads(state.read_text()), **damage}))
    assert verdict(make(state_file=state).ready) == "bundle_unavailable"
    fill(mirror, signer.export(sequence=2))
    running.refresh()
    assert json.loads(state.read_text())["sequence"] == 2


def test_an_unwritable_state_file_stops_the_old_bundle_too(make, mirror, signer, tmp_path):
    folder = tmp_path / "state"
    verifier = make(state_file=folder / "state")
    verifier.ready()
    # A file in the folder's place stops root too, as permissions would not.
    folder.rename(tmp_path / "moved")
    folder.touch()
    fill(mirror, signer.export(sequence=2))
    assert verdict(verifier.refresh) == verdict(verifier.verify, signer.token()) == "bundle_unavailable"
    folder.unlink()
    assert verdict(verifier.refresh) == "ok"


def test_a_slow_worker_does_not_set_a_shared_state_file_back(make, mirror, signer, tmp_path):
    state = tmp_path / "state"
    slow, quick = make(state_file=state), make(state_file=state)
    slow.ready()
    quick.ready()
    fill(mirror, signer.export(sequence=3))
    quick.refresh()
    fill(mirror, signer.export(sequence=2))
    assert verdict(slow.refresh) == "bundle_rolled_back"
    assert json.loads(state.read_text())["sequence"] == 3


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_goes_on_refreshing(make, mirror, signer):
    verifier = make(refresh_seconds=0.05)
    verifier.ready()

    def in_child():
        assert verdict(verifier.verify_action, signer.action_token(), ActionDemand(action="pay")) == "ok"
        assert verdict(verifier.verify, Signer("other").token()) == "unknown_key"
        fill(mirror, signer.export(sequence=2, revocations=[entry("client", "app")]))
        assert eventually(lambda: verdict(verifier.verify, signer.token()) == "client_revoked")

    if (child := os.fork()) == 0:
        signal.alarm(PATIENCE_SECONDS)
        try:
            in_child()
            os._exit(0)
        finally:
            os._exit(1)
    assert os.waitpid(child, 0)[1] == 0
