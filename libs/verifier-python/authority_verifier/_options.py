"""A verifier's settings."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from ssl import SSLContext
from typing import Literal

from ._encoding import is_number, is_text
from ._errors import VerificationError
from ._replay import ReplayStore
from ._urls import split_url

Certificate = str | bytes
"""PEM text, or DER bytes."""

_RANGES = {
    "refresh_seconds": (0.05, 86_400),
    "max_offline_seconds": (0, math.inf),
    "max_bundle_age_seconds": (1, math.inf),
    "clock_tolerance_seconds": (0, 300),
    "proof_lifetime_seconds": (1, math.inf),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """A verifier's settings. A mistake here would let tokens through, so it raises `ValueError`."""

    issuer: str
    """The authority's `issuer`."""
    audience: str | Sequence[str]
    """This service's name in `aud`. With several, any one will do."""
    state_file: str | PathLike[str] | Literal[False]
    """Notes the newest bundle taken, to refuse an older one after a restart. `False` does without."""
    mirror: str | PathLike[str] | None = None
    """A folder that holds what `authority revoke export` wrote. With it, there is no network call."""
    keys_file: str | PathLike[str] | None = None
    """With `mirror`: keys that came by a more trusted way, in place of the folder's `jwks.json`."""
    url: str | None = None
    """Online: where the authority is reached, if not at its issuer URL."""
    api_key: str | Callable[[], str] | None = field(default=None, repr=False)
    """Online: a credential with `revocations:read`. A function is called in a background thread."""
    ssl_context: SSLContext | None = None
    """Online: for a private CA or a client certificate."""
    refresh_seconds: float = 30
    """How often the keys and the bundle are looked at again."""
    max_offline_seconds: float = 900
    """How long the last bundle serves while the authority or the mirror cannot be read."""
    max_bundle_age_seconds: float = 86_400
    """The age, by its `issuedAt`, at which a bundle is refused."""
    clock_tolerance_seconds: float = 30
    """At most 300, for which a bundle lists a token past its expiry."""
    proof_lifetime_seconds: float = 120
    """The age at which a DPoP proof is refused."""
    replay_store: ReplayStore | None = None
    """By default this process's memory, which is not enough for several workers or replicas."""
    public_url: str | None = None
    """For ASGI: what precedes the scope's `path` in the URL that clients call. DPoP needs it."""
    certificate_of: Callable[[Mapping[str, object]], Certificate | None] | None = None
    """For ASGI: finds the client's certificate in a scope, without blocking. By default, in `tls`."""
    on_error: Callable[[VerificationError], object] | None = None
    """Told, in a background thread, of each refresh that fails."""
    now: Callable[[], float] = field(default_factory=lambda: time.time)
    """The clock, in seconds."""

    def __post_init__(self) -> None:
        for name in ("issuer", "url", "public_url"):
            value = getattr(self, name)
            if (value is not None or name == "issuer") and not split_url(value):
                raise ValueError(f"{name} must be an HTTP or HTTPS URL")
        object.__setattr__(self, "issuer", self.issuer.strip().rstrip("/"))
        if (
            not isinstance(self.audience, Sequence)
            or not self.audiences
            or not all(map(is_text, self.audiences))
        ):
            raise ValueError("audience must name this service")
        if not (
            self.state_file is False or is_text(self.state_file) or isinstance(self.state_file, PathLike)
        ):
            raise ValueError("state_file must be a path, or False to take any bundle after a restart")
        if self.keys_file == "":
            raise ValueError("keys_file must be a path, or None to trust the mirror's own keys")
        if self.keys_file and not self.mirror:
            raise ValueError("keys_file needs mirror")
        for name, (least, most) in _RANGES.items():
            value = getattr(self, name)
            if not is_number(value) or not least <= value <= most:
                limit = f"to {most}" if most < math.inf else "up"
                raise ValueError(f"{name} must be a number from {least} {limit}")

    @property
    def audiences(self) -> Sequence[str]:
        """`audience`, always as a sequence of names."""
        return (self.audience,) if isinstance(self.audience, str) else self.audience
