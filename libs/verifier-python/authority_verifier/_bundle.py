"""Checks a revocation bundle's digest, signature and schema."""

import hashlib
from dataclasses import dataclass
from typing import TypedDict, cast

from ._bundle_schema import RevocationEntry, fault_in_bundle
from ._encoding import is_text, loose_text, parse_object, parse_segment
from ._errors import VerificationError
from ._keys import ALGORITHMS, Keys

MAX_BUNDLE_BYTES = 128 * 1024 * 1024


@dataclass(frozen=True)
class BundleFiles:
    bundle: bytes
    signature: bytes
    digest: bytes | None


class Edition(TypedDict):
    issuer: str
    bundleId: str
    sequence: int
    issuedAt: str
    keyId: str


class VerifiedBundle(Edition):
    revocations: list[RevocationEntry]


def _invalid(message: str) -> VerificationError:
    return VerificationError("bundle_invalid", message)


def _tampered(evidence: str) -> VerificationError:
    return VerificationError(
        "bundle_tampered",
        f"The bundle's bytes have changed since it was signed{evidence}. "
        "Copy it as binary, with no change of line ends or encoding",
    )


def _check_signature(files: BundleFiles, keys: Keys) -> str:
    encoded_header, _, signature = loose_text(files.signature).partition("..")
    header = (None if ".." in signature else parse_segment(encoded_header)) or {}
    key_id, critical = header.get("kid"), header.get("crit")
    if (
        header.get("typ") != "revocation-bundle+jws"
        or header.get("b64") is not False
        or not isinstance(critical, list)
        or "b64" not in critical
        or not is_text(key_id)
    ):
        raise _invalid("The signature is not the detached JWS of a revocation bundle")
    key = keys(key_id)
    if not key:
        raise _invalid(f"The bundle is signed by the key {key_id!r}, which is not among the keys given")
    signed = encoded_header.encode() + b"." + files.bundle
    is_understood = all(extension == "b64" for extension in critical)
    if not is_understood or not key.verifies(signed, signature, header.get("alg"), ALGORITHMS):
        raise _tampered(", or this is not its signature or its key")
    return key_id


def verify_bundle(files: BundleFiles, keys: Keys) -> VerifiedBundle:
    """Its issuer, age and sequence, and whether its key is revoked, are for the caller to judge."""
    if len(files.bundle) > MAX_BUNDLE_BYTES:
        raise _invalid(f"The bundle is over the limit of {MAX_BUNDLE_BYTES} bytes")
    digest = hashlib.sha256(files.bundle).hexdigest()
    if files.digest is not None and not loose_text(files.digest).lower().startswith(digest):
        raise _tampered(": it does not have the SHA-256 that came with it")
    key_id = _check_signature(files, keys)
    fields = parse_object(files.bundle.decode("utf-8-sig", "replace")) or {}
    if fault := fault_in_bundle(fields):
        raise _invalid(f"The bundle does not follow schema version 1, in {fault}")
    return cast(VerifiedBundle, {**fields, "keyId": key_id})
