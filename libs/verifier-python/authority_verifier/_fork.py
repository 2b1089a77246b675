"""A forked child has none of its parent's threads, and may inherit a lock that one of them held."""

import os
from typing import Protocol
from weakref import WeakSet


class _Resettable(Protocol):
    def _reset(self) -> None: ...


_watched: WeakSet[_Resettable] = WeakSet()


def reset_after_fork(owner: _Resettable) -> None:
    _watched.add(owner)


def _reset_all() -> None:
    for owner in _watched:
        owner._reset()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_reset_all)
