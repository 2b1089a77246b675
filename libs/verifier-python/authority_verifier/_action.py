"""Holds an action token against what the service is about to do."""

import hashlib
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import TypedDict, cast

from ._claims import Claims
from ._constraints import check_constraints
from ._encoding import JsonObject, is_object, is_text, utf8
from ._errors import VerificationError


class _Approval(TypedDict):
    approver_id: str
    approved_at: str


class _RequiredOfAction(Claims):
    act: str
    leg: JsonObject


class ActionTokenClaims(_RequiredOfAction, total=False):
    """`act` is the action, `leg` its legal basis, `con` its constraints and `apr` its approvals."""

    con: JsonObject
    apr: list[_Approval]
    payload_sha256: str


@dataclass(frozen=True, kw_only=True)
class ActionDemand:
    """What the service is about to do."""

    action: str
    subject: str | None = None
    """Who is asking, if the service knows that by other means."""
    parameters: Mapping[str, object] | None = None
    """What the token's constraints are held against, in JSON's types."""
    payload: str | bytes | None = None
    """The exact command. If it is given, the token must be tied to it; a token tied to one needs it."""
    approvals: int = 0
    """The fewest distinct approvers that this service accepts."""
    bound: bool = False
    """Refuses a token that is not bound to its holder."""
    policy: Callable[[ActionTokenClaims], bool | Awaitable[bool]] | None = None
    """The service's own last word, asked before the token is used up. Only `True` allows."""


def _is_tied_to(claims: ActionTokenClaims, payload: str | bytes | None) -> bool:
    if payload is None:
        return "payload_sha256" not in claims
    digest = hashlib.sha256(utf8(payload) if isinstance(payload, str) else payload).hexdigest()
    return claims.get("payload_sha256") == digest


def check_action(checked: Claims, demand: ActionDemand) -> ActionTokenClaims:
    approvals = checked.get("apr", [])
    if not (
        is_text(checked.get("act"))
        and is_object(checked.get("leg"))
        and is_object(checked.get("con", {}))
        and isinstance(approvals, list)
        and all(is_object(each) and is_text(each.get("approver_id")) for each in approvals)
    ):
        raise VerificationError("token_malformed", "The action token lacks a claim that it must have")
    claims = cast(ActionTokenClaims, checked)
    if demand.subject is not None and demand.subject != claims["sub"]:
        raise VerificationError("subject_mismatch", "The token is another requester's")
    if claims["act"] != demand.action:
        raise VerificationError("action_not_authorized", "The token is for another action")
    if not _is_tied_to(claims, demand.payload):
        raise VerificationError("payload_mismatch", "The token is not for this very payload")
    # Negated, so that a demand of NaN refuses.
    if not len({each["approver_id"] for each in approvals}) >= demand.approvals:
        raise VerificationError("insufficient_approvals", f"The action needs {demand.approvals} approvers")
    check_constraints(claims.get("con", {}), demand.parameters)
    return claims
