"""The built server, and the middleware under uvicorn."""

import json
import os
import secrets
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlencode

import pytest
import uvicorn
from makers import Signer
from support import LIBRARY, REPOSITORY, bearer, eventually, free_port, request, serving

from authority_verifier import Options, RequireToken, Verifier
from authority_verifier._encoding import parse_segment

PROGRAM = Path(os.environ.get("AUTHORITY_TEST_PROGRAM") or REPOSITORY / "dist/apps/cli/src/main.js").resolve()
OWN_NODE = REPOSITORY / "node_modules/.bin/node"
COMMAND = [OWN_NODE if OWN_NODE.exists() else "node", PROGRAM]
CLEAN_ENVIRONMENT = {
    name: value
    for name, value in os.environ.items()
    if not name.upper().startswith(("AUTHORITY_", "STELLAOPS_"))
}

pytestmark = pytest.mark.skipif(
    not PROGRAM.exists() and os.environ.get("CI") != "true", reason="The server is not built"
)


class Authority:
    def __init__(self, folder):
        self.folder, self.port, self.bootstrap_key = folder, free_port(), secrets.token_hex(32)
        self.url = f"http://127.0.0.1:{self.port}"
        settings = {
            "issuer": self.url,
            "server": {"port": self.port},
            "masterKey": secrets.token_hex(32),
            "bootstrap": {"apiKey": self.bootstrap_key},
        }
        (folder / "authority.yaml").write_text(json.dumps(settings))

    def admin(self, path, **fields):
        headers = {**bearer(self.bootstrap_key), "Content-Type": "application/json"}
        answer = request(self.port, f"/internal{path}", headers, json.dumps(fields))
        assert answer.status in (200, 201), answer.body
        return answer.body

    def token(self, **headers):
        form = {
            "grant_type": "client_credentials",
            "client_id": "sample",
            "client_secret": self.client_secret,
        }
        headers["Content-Type"] = "application/x-www-form-urlencoded"
        return request(self.port, "/token", headers, urlencode(form)).body["access_token"]

    def revoke(self, token):
        token_id = parse_segment(token.split(".")[1])["jti"]
        self.admin("/revocations", category="token", revocationId=token_id, reason="compromised")


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    server = Authority(tmp_path_factory.mktemp("authority"))
    with serving([*COMMAND, "serve"], server.port, server.folder, CLEAN_ENVIRONMENT):
        server.api_key = server.admin("/api-keys", name="api", permissions=["revocations:read"])["apiKey"]
        server.client_secret = server.admin(
            "/clients",
            clientId="sample",
            allowedGrantTypes=["client_credentials"],
            allowedScopes=["sample:read"],
            audiences=["sample-api"],
        )["clientSecret"]
        yield server


async def hello(scope, receive, send):
    if scope["type"] == "websocket":
        await receive()
        await send({"type": "websocket.accept"})
        await send({"type": "websocket.close"})
    else:
        await send({"type": "http.response.start", "status": 200})
        await send(
            {"type": "http.response.body", "body": json.dumps({"hello": scope["auth"]["sub"]}).encode()}
        )


@contextmanager
def api(authority, refresh_seconds):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        options = Options(
            issuer=authority.url,
            audience="sample-api",
            state_file=authority.folder / f"state-{port}.json",
            api_key=authority.api_key,
            public_url=f"http://127.0.0.1:{port}",
            refresh_seconds=refresh_seconds,
        )
        with Verifier(options) as verifier:
            app = RequireToken(hello, verifier, scopes=["sample:read"])
            server = uvicorn.Server(uvicorn.Config(app, lifespan="off", ws="wsproto", log_level="warning"))
            thread = threading.Thread(target=server.run, args=([listener],))
            thread.start()
            try:
                yield port
            finally:
                server.should_exit = True
                thread.join()


def code_at(port, headers):
    answer = request(port, "/hello?x=1", headers)
    return "ok" if (answer.status, answer.body) == (200, {"hello": "sample"}) else answer.body["code"]


def test_rotations_refuse_no_good_token(authority):
    # No refresh comes in time, and the second rotation makes a key that was not announced at the start.
    with api(authority, refresh_seconds=3600) as port:
        tokens = [authority.token()]
        assert code_at(port, bearer(tokens[0])) == "ok"
        for _ in range(2):
            authority.admin("/signing/rotate")
            tokens.append(authority.token())
            assert {code_at(port, bearer(token)) for token in tokens} == {"ok"}
    assert len({parse_segment(token.split(".")[0])["kid"] for token in tokens}) == 3


def test_a_revocation_arrives_in_a_bundle_signed_by_a_new_key(authority):
    with api(authority, refresh_seconds=0.2) as port:
        stolen, other = authority.token(), authority.token()
        assert code_at(port, bearer(stolen)) == "ok"
        authority.admin("/signing/rotate")
        authority.revoke(stolen)
        assert eventually(lambda: code_at(port, bearer(stolen)) == "token_revoked")
        assert code_at(port, bearer(other)) == "ok"


def test_a_bound_token_needs_its_proof(authority):
    holder = Signer()
    token = authority.token(DPoP=holder.proof(f"{authority.url}/token", htm="POST"))
    with api(authority, refresh_seconds=30) as port:
        own, thiefs = (
            {"Authorization": f"DPoP {token}", "DPoP": each.proof(f"http://127.0.0.1:{port}/hello", token)}
            for each in (holder, Signer())
        )
        codes = [code_at(port, headers) for headers in (bearer(token), thiefs, own, own)]
    assert codes == ["proof_required", "proof_key_mismatch", "ok", "proof_replayed"]


def test_a_websocket_needs_a_token(authority):
    upgrade = {
        "Connection": "Upgrade",
        "Upgrade": "websocket",
        "Sec-WebSocket-Version": "13",
        "Sec-WebSocket-Key": "A" * 22 + "==",
    }
    with api(authority, refresh_seconds=30) as port:
        refused = request(port, "/hello", upgrade)
        assert (refused.status, refused.body["code"]) == (401, "token_missing")
        assert request(port, "/hello", {**upgrade, **bearer(authority.token())}).status == 101


@pytest.mark.parametrize("source", ["API_KEY", "MIRROR"])
def test_the_example(authority, tmp_path, source):
    def export():
        if source == "MIRROR":
            command = [*COMMAND, "revoke", "export", "--output", tmp_path / "mirror", "--url", authority.url]
            env = {**CLEAN_ENVIRONMENT, "AUTHORITY_API_KEY": authority.bootstrap_key}
            subprocess.run(command, cwd=authority.folder, env=env, check=True)

    port, token = free_port(), authority.token()
    env = {
        **{
            name: value
            for name, value in os.environ.items()
            if name not in ("API_KEY", "MIRROR", "STATE_FILE")
        },
        "PYTHONPATH": str(LIBRARY),
        "ISSUER": authority.url,
        "PORT": str(port),
        source: authority.api_key if source == "API_KEY" else "mirror",
    }
    export()
    with serving([sys.executable, LIBRARY / "example.py"], port, tmp_path, env):
        assert [code_at(port, {}), code_at(port, bearer(token))] == ["token_missing", "ok"]
        authority.revoke(token)
        export()
        assert eventually(lambda: code_at(port, bearer(token)) == "token_revoked")
    assert (tmp_path / "data/verifier.json").exists()
