"""Where bundles and keys come from: a mirror folder, or the authority."""

import ipaddress
import re
import ssl
import time
from contextlib import closing
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPSConnection
from pathlib import Path
from urllib.parse import urlsplit

from ._bundle import MAX_BUNDLE_BYTES, BundleFiles
from ._encoding import is_text, parse_object, utf8
from ._options import Options
from ._urls import port_of

# Long enough for a slow server to make a new edition of a full bundle.
_TIMEOUT_SECONDS = 20
# An export holds the bundle as a JSON string, in which escapes can double its length.
_MAX_ANSWER_BYTES = 2 * MAX_BUNDLE_BYTES + 64 * 1024


@dataclass(frozen=True)
class Offer:
    files: BundleFiles
    version: str | None


class MirrorSource:
    def __init__(self, folder: Path, keys_file: Path) -> None:
        self._bundle = folder / "revocation-bundle.json"
        self._signature = folder / "revocation-bundle.json.jws"
        self._digest = folder / "revocation-bundle.json.sha256"
        self._keys = keys_file

    def bundle(self, held: str | None) -> Offer | None:
        """None, if it is still the version that the caller holds."""
        stats = self._bundle.stat(), self._signature.stat()
        version = str([(each.st_ino, each.st_size, each.st_ctime_ns, each.st_mtime_ns) for each in stats])
        if version == held:
            return None
        if stats[0].st_size > MAX_BUNDLE_BYTES:
            raise ValueError(f"{self._bundle} is over the limit of {MAX_BUNDLE_BYTES} bytes")
        try:
            digest = self._digest.read_bytes()
        except OSError:
            # The signature covers all that the digest does, so a mirror may leave that file out.
            digest = None
        return Offer(BundleFiles(self._bundle.read_bytes(), self._signature.read_bytes(), digest), version)

    def keys(self) -> bytes:
        return self._keys.read_bytes()


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class OnlineSource:
    """On `http.client`, which follows no redirect and no proxy variable: the API key goes nowhere else."""

    def __init__(self, options: Options) -> None:
        self._url = urlsplit((options.url or options.issuer).strip())
        self._host = self._url.hostname or ""
        self._api_key = options.api_key
        self._tls: ssl.SSLContext | None = None
        if self._url.scheme == "https":
            self._tls = options.ssl_context or ssl.create_default_context()
        # Whoever can change the keys on their way can forge any token.
        elif not _is_loopback(self._host):
            raise ValueError("The authority must be reached by HTTPS, unless on loopback")

    def bundle(self, held: str | None) -> Offer | None:
        """None, if it is still the version that the caller holds."""
        headers = {"If-None-Match": held} if held else {}
        if credential := ((self._api_key() if callable(self._api_key) else self._api_key) or "").strip():
            # http.client would quote the credential in its own error.
            if not re.fullmatch(r"[\x20-\x7e]+", credential):
                raise ValueError("api_key must be ASCII text on one line")
            headers["Authorization"] = f"Bearer {credential}"
        status, etag, body = self._get("/revocations/export", headers)
        if status == 304 and held:
            return None
        export = parse_object(body.decode(errors="replace")) or {}
        bundle, signature, digest = export.get("bundle"), export.get("signature"), export.get("digest")
        if not (is_text(bundle) and is_text(signature) and is_text(digest)):
            raise ValueError("The answer to /revocations/export is not an export")
        return Offer(BundleFiles(utf8(bundle), utf8(signature), utf8(digest)), etag)

    def keys(self) -> bytes:
        return self._get("/jwks", {"Cache-Control": "no-cache"})[2]

    def _connect(self) -> HTTPConnection:
        if self._tls:
            return HTTPSConnection(
                self._host, port_of(self._url), timeout=_TIMEOUT_SECONDS, context=self._tls
            )
        return HTTPConnection(self._host, port_of(self._url), timeout=_TIMEOUT_SECONDS)

    def _get(self, path: str, headers: dict[str, str]) -> tuple[int, str | None, bytes]:
        # The socket's timeout is for each read, and so never ends an answer that trickles.
        deadline = time.monotonic() + _TIMEOUT_SECONDS
        with closing(self._connect()) as connection:
            connection.request("GET", self._url.path.rstrip("/") + path, headers=headers)
            with connection.getresponse() as answer:
                if answer.status not in (200, 304):
                    raise OSError(f"The authority answered {path} with HTTP {answer.status}")
                body = bytearray()
                while chunk := answer.read1(64 * 1024):
                    body += chunk
                    if len(body) > _MAX_ANSWER_BYTES:
                        raise OSError(f"The answer to {path} is over {_MAX_ANSWER_BYTES} bytes")
                    if time.monotonic() > deadline:
                        raise TimeoutError(f"The answer to {path} took over {_TIMEOUT_SECONDS} s")
                return answer.status, answer.getheader("ETag"), bytes(body)


def source_for(options: Options) -> MirrorSource | OnlineSource:
    if not options.mirror:
        return OnlineSource(options)
    # Absolute, since a server may change its folder when it becomes a daemon.
    folder = Path(options.mirror).absolute()
    return MirrorSource(folder, Path(options.keys_file or folder / "jwks.json").absolute())
