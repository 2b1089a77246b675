"""The keys and the revocations that a verifier goes by, kept current in the background."""

import logging
import math
import threading
import time
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from pathlib import Path

from ._background import Job, in_thread, with_deadline
from ._bundle import VerifiedBundle, verify_bundle
from ._bundle_schema import seconds_of
from ._errors import VerificationError, as_unavailable
from ._fork import reset_after_fork
from ._keys import Keys, PublicKey, read_keys
from ._options import Options
from ._position import Position, advance
from ._revocation_list import RevocationList
from ._sources import source_for
from ._state_file import advance_in_file
from ._waiting import Waiter

# Anyone can send a token with an unknown key id. Keys are fetched for such tokens no more often than this.
_KEY_FETCH_GAP_SECONDS = 1
# Long enough for an export to replace its last file after its first.
_SECOND_LOOK_SECONDS = 0.2
_RETRY_SECONDS = 2
_MAX_FUTURE_SECONDS = 300


@dataclass
class _Held:
    revocations: RevocationList
    version: str | None
    confirmed_at: float


class Trust:
    def __init__(self, options: Options) -> None:
        self._options = options
        self._source = source_for(options)
        self._state_file = Path(options.state_file).absolute() if options.state_file else None
        self._keys: Keys = lambda _: None
        self._keys_fetched_at = -math.inf
        self._held: _Held | None = None
        self._reached: list[Position] = []
        self._failure: VerificationError | None = None
        # A bundle that was refused stops all tokens, until a good one comes.
        self._refusal: VerificationError | None = None
        self._is_closed = False
        self._reset()
        reset_after_fork(self)
        self._key_job = Job(self._look_for_keys, _KEY_FETCH_GAP_SECONDS)
        self._refresh_job = Job(self._refresh)
        self._refresh_job.first_run()

    def _reset(self) -> None:
        # For writers only, of which there can be several once one has outlived its deadline.
        self._keys_lock = threading.Lock()
        self._bundle_lock = threading.Lock()

    async def revocations(self, waiter: Waiter) -> RevocationList:
        """Raises unless there is a bundle that may be relied on now."""
        options = self._options
        await waiter.until(self._refresh_job.first_run())
        # A refresh is overdue if it hangs, or if the process was frozen.
        overdue_after = options.refresh_seconds + options.max_offline_seconds
        if (held := self._held) and not self._failure and options.now() - held.confirmed_at > overdue_after:
            await waiter.until(self._refresh_job.current_run())
        # In the reverse of the order in which a refresh writes, so that no old bundle meets a new success.
        refusal, failure, held = self._refusal, self._failure, self._held
        # Copies, since an exception's traceback grows each time that it is raised.
        if refusal:
            raise copy(refusal)
        if self._is_closed:
            raise VerificationError("bundle_unavailable", "The verifier is closed")
        if not held:
            raise copy(failure or VerificationError("bundle_unavailable", "There is no bundle"))
        now = options.now()
        if now - held.revocations.issued_at > options.max_bundle_age_seconds:
            raise VerificationError(
                "bundle_too_old", f"The bundle was issued over {options.max_bundle_age_seconds} s ago"
            )
        if failure and now - held.confirmed_at > options.max_offline_seconds:
            raise copy(failure)
        return held.revocations

    async def key(self, key_id: str, waiter: Waiter) -> PublicKey | None:
        """An unknown id waits for the next fetch rather than fail, so a rotation refuses no good token."""
        if known := self._keys(key_id):
            return known
        await waiter.until(self._key_job.next_run())
        return self._keys(key_id)

    async def refresh(self, waiter: Waiter) -> None:
        await waiter.until(self._refresh_job.next_run())
        await self.revocations(waiter)

    def close(self) -> None:
        self._is_closed = True
        self._refresh_job.close()
        self._key_job.close()

    def _refresh(self) -> float:
        """Returns the seconds until the next."""
        try:
            with_deadline(self._load)
        except Exception as error:
            failure = self._failure = copy(as_unavailable(error))
            if failure.code != "bundle_unavailable":
                self._refusal = failure
            # A listener that is slow, or that calls the verifier, must not hold up the refresh.
            if self._options.on_error:
                with suppress(RuntimeError):
                    in_thread(lambda: self._report(failure))
            return min(self._options.refresh_seconds, _RETRY_SECONDS)
        self._failure = self._refusal = None
        return self._options.refresh_seconds

    def _report(self, failure: VerificationError) -> None:
        try:
            if self._options.on_error:
                self._options.on_error(copy(failure))
        except Exception:
            logging.getLogger(__package__).exception("on_error failed")

    def _load(self) -> None:
        try:
            self._load_once()
        except VerificationError:
            # The files, or the bundle and the keys, may have been caught between two editions.
            time.sleep(_SECOND_LOOK_SECONDS)
            self._load_once()

    def _load_once(self) -> None:
        confirmed_at, held = self._options.now(), self._held
        offer = self._source.bundle(held.version if held and not self._refusal else None)
        # After the bundle, so that the key which signed it is among them.
        self._fetch_keys()
        if offer:
            bundle = verify_bundle(offer.files, self._keys)
            with self._bundle_lock:
                self._held = _Held(self._take(bundle), offer.version, confirmed_at)
        elif held:
            held.confirmed_at = confirmed_at

    def _take(self, bundle: VerifiedBundle) -> RevocationList:
        if bundle["issuer"] != self._options.issuer:
            raise VerificationError("bundle_invalid", f"The bundle is that of {bundle['issuer']!r}")
        if seconds_of(bundle["issuedAt"]) > self._options.now() + _MAX_FUTURE_SECONDS:
            raise VerificationError(
                "bundle_invalid", f"The bundle is dated {bundle['issuedAt']}, ahead of this machine's clock"
            )
        if not self._state_file:
            position = advance(self._reached, bundle)
        else:
            try:
                position = advance_in_file(self._state_file, self._reached, bundle)
            except OSError:
                # The old bundle must not serve on, since a newer one is known to exist.
                self._held = None
                raise
        self._reached = [position]
        return RevocationList(bundle, position["revokedKeys"])

    def _fetch_keys(self) -> None:
        started_at = time.monotonic()
        keys = read_keys(self._source.keys())
        with self._keys_lock:
            if started_at >= self._keys_fetched_at:
                self._keys, self._keys_fetched_at = keys, started_at

    def _look_for_keys(self) -> None:
        # The token then has an unknown key, and the next refresh reports the cause.
        with suppress(Exception):
            with_deadline(self._fetch_keys)
