"""A JWT, taken apart."""

from collections.abc import Collection
from dataclasses import dataclass

from ._encoding import JsonObject, parse_segment
from ._keys import PublicKey


@dataclass(frozen=True)
class Jwt:
    header: JsonObject
    claims: JsonObject
    signed: bytes
    signature: str

    def is_signed_by(self, key: PublicKey, algorithms: Collection[str]) -> bool:
        return key.verifies(self.signed, self.signature, self.header.get("alg"), algorithms)


def parse_jwt(text: str, max_length: int) -> Jwt | None:
    """None, unless it has three parts and no critical extension. Nothing in it is verified."""
    segments = text.split(".") if len(text) <= max_length else []
    if len(segments) != 3:
        return None
    header, claims = parse_segment(segments[0]), parse_segment(segments[1])
    if header is None or claims is None or "crit" in header:
        return None
    return Jwt(header, claims, ".".join(segments[:2]).encode(), segments[2])
