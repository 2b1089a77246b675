"""Holds a request's parameters against an action token's constraints."""

import json
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import cast

from ._encoding import JsonObject, is_number
from ._errors import VerificationError

_KINDS = re.compile(r"(max|allowed|exclude)_(.+)", re.DOTALL)


def _split(name: str) -> tuple[str | None, str]:
    match = _KINDS.fullmatch(name)
    return (match[1], match[2]) if match else (None, name)


def _is_scalar(value: object) -> bool:
    return isinstance(value, str | bool) or is_number(value)


def _is_same(value: object, limit: object) -> bool:
    # To Python, True equals 1.
    return _is_scalar(value) and isinstance(value, bool) == isinstance(limit, bool) and value == limit


def _as_json_number(number: float) -> str:
    """RFC 8785 §3.2.2.3: `22` for 22.0, and `0.00001` for 1e-05."""
    if number == 0:
        return "0"
    if 1e-6 <= abs(number) < 1e21:
        return f"{Decimal(repr(number)):f}".removesuffix(".0")
    return repr(number).replace("e-0", "e-")


def _spellings(value: object) -> set[str]:
    """An excluded value must not get by in another type, letter case or spacing."""
    if isinstance(value, str):
        return {value.replace("\ufeff", " ").strip().lower()}
    # Python keeps the digits of a long integer that other readers of JSON round.
    return {json.dumps(value), _as_json_number(float(value))} if is_number(value) else {json.dumps(value)}


def _is_understood(name: str, limit: object) -> bool:
    kind, _ = _split(name)
    if kind == "max":
        return is_number(limit)
    if kind:
        return isinstance(limit, list) and all(map(_is_scalar, limit))
    # One that looks like a limit of a kind that we lack must not pass for an exact value.
    return _is_scalar(limit) and not name.startswith("min_")


def _listed_in(parameters: Mapping[str, object], field: str) -> list[object]:
    """`allowed_vendors` limits `vendors` and `vendor`; `allowed_currencies` limits `currency` too."""
    names = {field, field.removesuffix("s"), field.removesuffix("es"), re.sub(r"ies\Z", "y", field)}
    given = [parameters[name] for name in names if name in parameters]
    lists = [value if isinstance(value, list | tuple) else [value] for value in given]
    # To many APIs an empty list means all.
    return [value for each in lists for value in each] if all(lists) else []


def _is_met(name: str, limit: object, parameters: Mapping[str, object]) -> bool:
    kind, field = _split(name)
    if not kind:
        return _is_same(parameters.get(field), limit)
    if kind == "max":
        return is_number(amount := parameters.get(field)) and amount <= cast(float, limit)
    values, listed = _listed_in(parameters, field), cast(list[object], limit)
    if not values or not all(map(_is_scalar, values)):
        return False
    if kind == "allowed":
        return all(any(_is_same(value, each) for each in listed) for value in values)
    excluded = {spelling for each in listed for spelling in _spellings(each)}
    return all(excluded.isdisjoint(_spellings(value)) for value in values)


def check_constraints(constraints: JsonObject, parameters: object) -> None:
    """A parameter that a constraint names, and the request lacks, fails it."""
    for name, limit in constraints.items():
        if not _is_understood(name, limit):
            raise VerificationError(
                "unsupported_constraint", f"The constraint {json.dumps(name)} is not understood"
            )
    for name, limit in constraints.items():
        # They are often a request's body, which may be any JSON.
        if not isinstance(parameters, Mapping) or not _is_met(name, limit, parameters):
            raise VerificationError(
                "constraint_violated", f"The request does not meet the constraint {json.dumps(name)}"
            )
