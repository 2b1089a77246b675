"""The rules of the bundle's schema. Unknown fields are allowed, since a later server may add some."""

import calendar
import re
from collections.abc import Callable
from typing import Literal, TypedDict, get_args

from ._encoding import JsonObject, is_number, is_object, is_text

Category = Literal["token", "subject", "client", "key"]
Reason = Literal["compromised", "rotation", "policy", "lifecycle"]


class _RequiredOfEntry(TypedDict):
    category: Category
    revocationId: str
    revokedAt: str
    revokedReason: Reason


class RevocationEntry(_RequiredOfEntry, total=False):
    """An entry of a bundle. Tokens of a subject or client issued from `reinstatedAt` on are good."""

    revokedReasonDescription: str
    tokenType: str
    clientId: str
    subjectId: str
    expiresAt: str
    reinstatedAt: str
    metadata: dict[str, str]


_TIME = re.compile(
    r"(?!0000)(\d{4})-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])T([01]\d|2[0-3]):([0-5]\d):([0-5]\d)(\.\d{1,9})?Z",
    re.ASCII,
)


def is_time(value: object) -> bool:
    return isinstance(value, str) and _TIME.fullmatch(value) is not None


def seconds_of(time: str) -> float:
    """To the millisecond, so that verifiers in all languages order two times alike."""
    match = _TIME.fullmatch(time)
    if not match:
        raise ValueError(f"{time!r} is not a time")
    *fields, fraction = match.groups(".0")
    return calendar.timegm(tuple(map(int, fields))) + float(fraction[:4])


def is_sequence(value: object) -> bool:
    return is_number(value) and value % 1 == 0 and 1 <= value < 2**53


_Checks = dict[str, Callable[[object], bool]]
_CATEGORIES, _REASONS = get_args(Category), get_args(Reason)

_BUNDLE: _Checks = {
    "schemaVersion": lambda value: is_number(value) and value == 1,
    "issuer": is_text,
    "bundleId": is_text,
    "sequence": is_sequence,
    "issuedAt": is_time,
}
_ENTRY: _Checks = {
    "category": lambda value: value in _CATEGORIES,
    "revocationId": is_text,
    "revokedAt": is_time,
    "revokedReason": lambda value: value in _REASONS,
}
_OPTIONAL_IN_ENTRY: _Checks = {
    "revokedReasonDescription": is_text,
    "tokenType": is_text,
    "clientId": is_text,
    "subjectId": is_text,
    "expiresAt": is_time,
    "reinstatedAt": is_time,
    "metadata": lambda value: is_object(value) and all(isinstance(each, str) for each in value.values()),
}


def _fault_in(fields: JsonObject, required: _Checks, optional: _Checks) -> str | None:
    for name, check in required.items():
        if not check(fields.get(name)):
            return name
    for name, check in optional.items():
        if name in fields and not check(fields[name]):
            return name
    return None


def fault_in_entries(entries: object) -> str | None:
    """The first field that is missing or wrong, if one is."""
    if not isinstance(entries, list):
        return "revocations"
    for index, entry in enumerate(entries):
        if fault := _fault_in(entry if is_object(entry) else {}, _ENTRY, _OPTIONAL_IN_ENTRY):
            return f"revocations[{index}].{fault}"
    return None


def fault_in_bundle(bundle: JsonObject) -> str | None:
    """The first field that is missing or wrong, if one is."""
    return _fault_in(bundle, _BUNDLE, {}) or fault_in_entries(bundle.get("revocations"))
