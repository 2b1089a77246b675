"""Reads and compares URLs."""

import re
from urllib.parse import SplitResult, quote, urlsplit

_DEFAULT_PORTS = {"http": 80, "https": 443}


def split_url(url: object) -> SplitResult | None:
    """None, unless it is an HTTP or HTTPS URL with a host and a possible port."""
    if not isinstance(url, str):
        return None
    try:
        parts = urlsplit(url.strip())
        return parts if parts.scheme in _DEFAULT_PORTS and parts.hostname and parts.port != 0 else None
    except ValueError:
        return None


def port_of(url: SplitResult) -> int:
    return url.port or _DEFAULT_PORTS[url.scheme]


def _normal_escape(escape: re.Match[str]) -> str:
    return quote(bytes.fromhex(escape[1]), safe="")


def _without_dot_segments(path: str) -> str:
    segments = path.split("/")[1:]
    kept: list[str] = []
    for segment in segments:
        if segment == "..":
            del kept[-1:]
        elif segment != ".":
            kept.append(segment)
    if segments[-1:] in (["."], [".."]):
        kept.append("")
    return "/" + "/".join(kept)


def comparable(url: object) -> tuple[str, bytes, int, str] | None:
    """RFC 9449 §4.3: without query and fragment, and normalised as in RFC 3986 §6.2.2 and §6.2.3."""
    parts = split_url(url.replace("\\", "/") if isinstance(url, str) else None)
    if not parts:
        return None
    try:
        host = (parts.hostname or "").encode("idna")
        path = quote(parts.path, safe="/%!$&'()*+,;=:@[]|")
    except UnicodeError:
        return None
    path = re.sub(r"%([0-9a-fA-F]{2})", _normal_escape, path)
    return parts.scheme, host, port_of(parts), _without_dot_segments(path)
