"""Processes, waiting and HTTP, for the tests."""

import json
import socket
import subprocess
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from types import SimpleNamespace

from authority_verifier import VerificationError

LIBRARY = Path(__file__).resolve().parents[1]
REPOSITORY = LIBRARY.parents[1]
PATIENCE_SECONDS = 60


def verdict(check, *args, **options):
    try:
        check(*args, **options)
    except VerificationError as error:
        return error.code
    return "ok"


def eventually(condition):
    give_up = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > give_up:
            return False
        time.sleep(0.02)
    return True


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def serving(command, port, folder, env=None):
    log = folder / f"{port}.log"
    with log.open("wb") as output:
        process = subprocess.Popen(command, cwd=folder, env=env, stdout=output, stderr=output)
    try:
        assert eventually(lambda: process.poll() is not None or _is_open(port)), log.read_text()
        assert process.poll() is None, log.read_text()
        yield process
    finally:
        process.kill()
        process.wait()


def request(port, path, headers=None, body=None):
    with closing(HTTPConnection("127.0.0.1", port, timeout=PATIENCE_SECONDS)) as connection:
        connection.request("GET" if body is None else "POST", path, body, headers or {})
        answer = connection.getresponse()
        return SimpleNamespace(
            status=answer.status, headers=answer.headers, body=json.loads(answer.read() or "{}")
        )


def bearer(token):
    return {"Authorization": f"Bearer {token}"}
