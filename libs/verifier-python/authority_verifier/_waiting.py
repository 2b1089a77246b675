"""The checks are written once, as coroutines. These are the two ways in which they wait."""

import asyncio
import inspect
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from typing import TypeVar, cast

_T = TypeVar("_T")


class Blocking:
    """Waits in the calling thread. A coroutine that waits only so never suspends, and needs no loop."""

    async def until(self, done: Future[None]) -> None:
        done.result()

    async def call(self, function: Callable[[], object]) -> object:
        answer = function()
        if inspect.iscoroutine(answer):
            answer.close()
        if inspect.isawaitable(answer):
            raise TypeError("An asynchronous policy or replay store needs the verifier's _async methods")
        return answer


class OnLoop:
    """Waits without blocking the event loop."""

    async def until(self, done: Future[None]) -> None:
        # Not in the loop's thread pool, which tokens with made-up key ids could then fill.
        if not done.done():
            await asyncio.wrap_future(done)

    async def call(self, function: Callable[[], object]) -> object:
        answer = await asyncio.to_thread(function)
        return await answer if inspect.isawaitable(answer) else answer


Waiter = Blocking | OnLoop


def run_blocking(check: Coroutine[object, None, _T]) -> _T:
    """The result of a coroutine that was given `Blocking`."""
    try:
        check.send(None)
    except StopIteration as end:
        return cast(_T, end.value)
    raise RuntimeError("A blocking check was suspended")
