"""Work in daemon threads, which both blocking and asynchronous callers can wait for."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait

from ._fork import reset_after_fork

_DEADLINE_SECONDS = 25


def in_thread(work: Callable[[], object]) -> None:
    threading.Thread(target=work, name="authority-verifier", daemon=True).start()


def with_deadline(work: Callable[[], object]) -> None:
    """A credential's callback or a network mount may never answer. Its thread is then left behind."""
    outcome: Future[object] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    in_thread(run)
    if not wait([outcome], _DEADLINE_SECONDS).done:
        raise TimeoutError(f"The refresh took over {_DEADLINE_SECONDS} s")
    outcome.result()


class Job:
    """Runs `work`, one run at a time, when asked to and when the seconds that it returned have passed.

    `work` must not raise. No thread exists until a run is asked for, also in a forked child.
    """

    def __init__(self, work: Callable[[], float | None], gap_seconds: float = 0) -> None:
        self._work = work
        self._gap_seconds = gap_seconds
        self._started_at = -math.inf
        self._is_closed = False
        self._reset()
        reset_after_fork(self)

    def _reset(self) -> None:
        self._changed = threading.Condition()
        self._has_thread = False
        self._first: Future[None] | None = None
        self._running: Future[None] | None = None
        self._next: Future[None] | None = None

    def next_run(self) -> Future[None]:
        """Asks for a run that begins after this call. All who ask before it begins share it."""
        with self._changed:
            if not self._has_thread:
                in_thread(self._loop)
                self._has_thread = True
            if not self._next:
                self._next = Future()
                # So that one waiter who is cancelled cannot cancel it for the others.
                self._next.set_running_or_notify_cancel()
                self._changed.notify()
            return self._next

    def first_run(self) -> Future[None]:
        """The first in this process."""
        with self._changed:
            self._first = self._first or self.next_run()
            return self._first

    def current_run(self) -> Future[None]:
        """The one under way, or else a new one."""
        with self._changed:
            return self._running or self.next_run()

    def close(self) -> None:
        """No more work begins, and whoever waits for some is let go."""
        with self._changed:
            self._is_closed = True
            self._changed.notify()

    def _loop(self) -> None:
        delay: float | None = None
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._next or self._is_closed, delay)
                gap = self._started_at + self._gap_seconds - time.monotonic()
                self._changed.wait_for(lambda: self._is_closed, max(0, gap))
                run = self._running = self.next_run()
                self._next, self._started_at = None, time.monotonic()
            delay = None if self._is_closed else self._work()
            with self._changed:
                self._running = None
                self._has_thread = goes_on = delay is not None or self._next is not None
            run.set_result(None)
            if not goes_on:
                return
