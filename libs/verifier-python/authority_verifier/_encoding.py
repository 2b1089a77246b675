"""Reads JSON, base64url and text from outside, with JSON's types rather than Python's."""

import base64
import hashlib
import json
import re
import sys
from typing import NoReturn, TypeGuard

JsonObject = dict[str, object]

_BASE64URL = re.compile(r"[A-Za-z0-9_-]+")


def is_object(value: object) -> TypeGuard[JsonObject]:
    return isinstance(value, dict)


def is_text(value: object) -> TypeGuard[str]:
    return isinstance(value, str) and value != ""


def is_number(value: object) -> TypeGuard[float]:
    """Finite, and no `bool`. It compares because `math.isfinite` overflows on a long `int`."""
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= sys.float_info.max


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not JSON")


def parse_object(text: str) -> JsonObject | None:
    """None, unless the text is a JSON object."""
    try:
        value: object = json.loads(text, parse_constant=_refuse_constant)
    except (ValueError, RecursionError):
        return None
    return value if is_object(value) else None


def from_base64url(text: str) -> bytes | None:
    # The standard decoder skips what is not in its alphabet.
    if not _BASE64URL.fullmatch(text) or len(text) % 4 == 1:
        return None
    return base64.urlsafe_b64decode(text + "=" * (-len(text) % 4))


def to_base64url(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


def parse_segment(segment: str) -> JsonObject | None:
    """A part of a JWS, read as a JSON object."""
    data = from_base64url(segment)
    return parse_object(data.decode(errors="replace")) if data else None


def loose_text(file: bytes) -> str:
    """The text of a file that is not signed, whatever an editor did to its encoding and its ends."""
    if file[:1] in (b"\xfe", b"\0"):
        encoding = "utf-16-be"
    elif file[:1] == b"\xff" or file[1:2] == b"\0":
        encoding = "utf-16-le"
    else:
        encoding = "utf-8"
    return file.decode(encoding, "replace").lstrip("\ufeff").strip()


def utf8(text: str) -> bytes:
    """JSON can spell half a surrogate pair, which UTF-8 cannot. It becomes U+FFFD, as in JavaScript."""
    try:
        return text.encode()
    except UnicodeEncodeError:
        return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace").encode()


def sha256(data: bytes) -> str:
    """In base64url."""
    return to_base64url(hashlib.sha256(data).digest())
