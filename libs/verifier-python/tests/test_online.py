"""The online source, against a mock of the authority."""

import asyncio
import ipaddress
import json
import ssl
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import datetime, timedelta, timezone
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from makers import Signer
from support import PATIENCE_SECONDS, verdict

from authority_verifier import VerificationError, _sources

EXPORT = "/revocations/export"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.seen.append((self.path, dict(self.headers)))
        self.server.is_answering.wait(PATIENCE_SECONDS)
        status, headers, body = self.server.answers[self.path]
        if "ETag" in headers and self.headers["If-None-Match"] == headers["ETag"]:
            status, body = 304, ""
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


@contextmanager
def mock(signer, tls=None):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.url = f"http{'s' if tls else ''}://127.0.0.1:{server.server_port}"
        server.seen, server.is_answering = [], threading.Event()
        server.answers = {
            EXPORT: (200, {"ETag": '"1"'}, json.dumps(signer.export())),
            "/jwks": (200, {}, signer.jwks),
        }
        server.is_answering.set()
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield server
        finally:
            server.is_answering.set()
            server.shutdown()


@pytest.fixture
def authority(signer):
    with mock(signer) as server:
        yield server


@pytest.fixture
def online(make, authority):
    return lambda **options: make(**{"mirror": None, "url": authority.url, "api_key": "ak_secret", **options})


def test_an_unchanged_bundle_is_confirmed_by_its_etag(online, authority, signer, clock):
    verifier = online(api_key=lambda: "ak_secret\n")
    verifier.ready()
    clock.now += 800
    verifier.refresh()
    sent = [(path, each.get("Authorization"), each.get("If-None-Match")) for path, each in authority.seen]
    keys = ("/jwks", None, None)
    assert sent == [(EXPORT, "Bearer ak_secret", None), keys, (EXPORT, "Bearer ak_secret", '"1"'), keys]
    authority.answers[EXPORT] = (500, {}, "")
    clock.now += 800
    assert verdict(verifier.refresh) == "ok"


def test_neither_a_redirect_nor_a_proxy_gets_the_key(online, authority, signer, monkeypatch):
    with mock(signer) as elsewhere:
        monkeypatch.setenv("http_proxy", elsewhere.url)
        monkeypatch.setenv("no_proxy", "")
        authority.answers[EXPORT] = (307, {"Location": elsewhere.url + EXPORT}, "")
        with pytest.raises(VerificationError, match="HTTP 307"):
            online().ready()
        assert elsewhere.seen == []


def test_a_bad_api_key_is_not_quoted(online):
    with pytest.raises(VerificationError, match=r"^api_key must be ASCII text on one line$"):
        online(api_key="ak_secret\nmore").ready()


@pytest.mark.parametrize("path", [EXPORT, "/jwks"])
@pytest.mark.parametrize(
    "answer", [(401, {}, ""), (304, {}, ""), (200, {}, "<html>"), (200, {}, '{"bundle":1}')]
)
def test_a_useless_answer(online, authority, path, answer):
    authority.answers[path] = answer
    assert verdict(online().ready) == "bundle_unavailable"


def test_an_answer_over_the_limit(online, monkeypatch):
    monkeypatch.setattr(_sources, "_MAX_ANSWER_BYTES", 10)
    with pytest.raises(VerificationError, match="over 10 bytes"):
        online().ready()


def test_https_needs_a_trusted_certificate(online, signer, tmp_path):
    key, now = signer.key.private_key, datetime.now(timezone.utc)
    name = x509.Name.from_rfc4514_string("CN=mock")
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
        .add_extension(
            x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), False
        )
        .sign(key, hashes.SHA256())
        .public_bytes(serialization.Encoding.PEM)
    )
    (tmp_path / "tls.pem").write_bytes(certificate + signer.key.as_pem(private=True))
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "tls.pem")
    with mock(signer, tls) as server:
        with pytest.raises(VerificationError, match="CERTIFICATE_VERIFY_FAILED"):
            online(url=server.url).ready()
        trusting = ssl.create_default_context(cadata=certificate.decode())
        assert verdict(online(url=server.url, ssl_context=trusting).ready) == "ok"


def test_unknown_keys_share_a_fetch_and_hold_up_neither_the_loop_nor_its_pool(online, authority, signer):
    verifier, stranger = online(), Signer("unknown")
    verifier.ready()
    authority.seen.clear()
    authority.is_answering.clear()

    async def run():
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(1))
        cancelled, *waiting = [
            asyncio.create_task(verifier.verify_async(stranger.token())) for _ in range(50)
        ]
        await asyncio.sleep(0)
        cancelled.cancel()
        assert (await verifier.verify_async(await asyncio.to_thread(signer.token)))["sub"] == "usr_1"
        assert not any(task.done() for task in waiting)
        authority.is_answering.set()
        return await asyncio.gather(*waiting, return_exceptions=True)

    assert {error.code for error in asyncio.run(run())} == {"unknown_key"}
    assert len(authority.seen) <= 2
