"""A bundle's entries by id, so that a check takes the same time however many there are."""

import math
from typing import cast

from ._bundle import VerifiedBundle
from ._bundle_schema import Category, RevocationEntry, seconds_of
from ._errors import ErrorCode, VerificationError


def _denies_until(entry: RevocationEntry) -> float:
    if "reinstatedAt" in entry and entry["category"] in ("subject", "client"):
        return seconds_of(entry["reinstatedAt"])
    return math.inf


class RevocationList:
    def __init__(self, bundle: VerifiedBundle, remembered_keys: list[RevocationEntry]) -> None:
        """`remembered_keys` are the `key` entries of earlier bundles, which no later one can take back."""
        self.issued_at = seconds_of(bundle["issuedAt"])
        self._entries: dict[tuple[Category, str], RevocationEntry] = {}
        for entry in bundle["revocations"] + remembered_keys:
            name = entry["category"], entry["revocationId"]
            other = self._entries.get(name)
            if not other or _denies_until(entry) > _denies_until(other):
                self._entries[name] = entry

    def check(self, category: Category, identifier: str, token_issued_at: float = 0) -> None:
        entry = self._entries.get((category, identifier))
        if entry and token_issued_at < _denies_until(entry):
            code = cast(ErrorCode, f"{category}_revoked")
            raise VerificationError(
                code, f"The {category} is revoked ({entry['revokedReason']})", entry.copy()
            )
