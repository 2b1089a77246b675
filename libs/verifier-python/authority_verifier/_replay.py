"""Stores that note what may be used only once."""

import inspect
import math
import threading
import time
from collections.abc import Awaitable, Callable
from typing import Protocol

from ._fork import reset_after_fork

_MAX_KEYS = 1_000_000
_SWEEP_SECONDS = 10


class ReplayStore(Protocol):
    """Notes used proofs and action tokens. All workers and replicas of a service must share one."""

    def claim(self, key: str, ttl_seconds: float, /) -> bool | Awaitable[bool]:
        """True for the first caller only, until the time has passed. It is atomic, and raises if unsure."""


class MemoryReplayStore:
    """For one process. It forgets at a restart, and each forked worker has its own."""

    def __init__(self, now: Callable[[], float] = time.time) -> None:
        self._now = now
        self._ends: dict[str, float] = {}
        self._sweep_at = 0.0
        self._reset()
        reset_after_fork(self)

    def _reset(self) -> None:
        self._lock = threading.Lock()

    def claim(self, key: str, ttl_seconds: float) -> bool:
        """See `ReplayStore.claim`."""
        with self._lock:
            now = self._now()
            if now >= self._sweep_at:
                self._ends = {each: end for each, end in self._ends.items() if end > now}
                self._sweep_at = now + _SWEEP_SECONDS
            if self._ends.get(key, -math.inf) > now:
                return False
            # Forgetting a key early would allow a replay.
            if len(self._ends) >= _MAX_KEYS:
                raise RuntimeError("the replay store is full")
            self._ends[key] = now + ttl_seconds
            return True


class _RedisClient(Protocol):
    def set(self, name: str, value: str, /, *, px: int, nx: bool) -> object: ...


async def _is_true(answer: Awaitable[object]) -> bool:
    return await answer is True


class RedisReplayStore:
    """Takes a `redis.Redis`, or a `redis.asyncio.Redis` if only asynchronous code checks tokens.

    Give the client a `socket_timeout`: a check waits as long as the client does.
    """

    def __init__(self, redis: _RedisClient, prefix: str = "replay:") -> None:
        self._redis = redis
        self._prefix = prefix

    def claim(self, key: str, ttl_seconds: float) -> bool | Awaitable[bool]:
        """See `ReplayStore.claim`."""
        answer = self._redis.set(self._prefix + key, "", px=max(1, math.ceil(ttl_seconds * 1000)), nx=True)
        return _is_true(answer) if inspect.isawaitable(answer) else answer is True
