"""ASGI middleware."""

import json
from collections.abc import Awaitable, Callable, Collection, MutableMapping

from ._checks import scope_names
from ._errors import VerificationError
from ._http import Refusal, extensions_of, refusal_for
from ._step_up import Acr, sign_in_demand
from ._verifier import Verifier

Message = MutableMapping[str, object]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]
App = Callable[[Message, Receive, Send], Awaitable[None]]

_POLICY_VIOLATION = 1008


async def _answer(send: Send, event: str, refusal: Refusal) -> None:
    body = json.dumps(refusal.body, separators=(",", ":")).encode()
    headers = {**refusal.headers, "Content-Type": "application/json", "Content-Length": str(len(body))}
    encoded = [(name.lower().encode(), value.encode()) for name, value in headers.items()]
    await send({"type": f"{event}.start", "status": refusal.status, "headers": encoded})
    await send({"type": f"{event}.body", "body": body})


async def _refuse(scope: Message, receive: Receive, send: Send, refusal: Refusal) -> None:
    if scope["type"] == "http":
        await _answer(send, "http.response", refusal)
    elif (await receive())["type"] == "websocket.connect":
        if "websocket.http.response" in extensions_of(scope):
            await _answer(send, "websocket.http.response", refusal)
        else:
            await send({"type": "websocket.close", "code": _POLICY_VIOLATION})


class RequireToken:
    """ASGI middleware. It puts a good token's claims in `scope["auth"]`, and answers any other request.

    A websocket is checked once, at its handshake. The requirements are as in `Verifier.verify`.
    """

    def __init__(
        self,
        app: App,
        verifier: Verifier,
        *,
        scopes: Collection[str] = (),
        bound: bool = False,
        acr: Acr = None,
        max_age: int | None = None,
    ) -> None:
        self._app = app
        self._verifier = verifier
        self._scopes = scope_names(scopes)
        self._bound = bound
        self._sign_in = sign_in_demand(acr, max_age)

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
        """Only `lifespan` passes unchecked. A kind of connection that it does not know raises."""
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return
        if scope["type"] not in ("http", "websocket"):
            raise ValueError(f"Cannot check a connection of the type {scope['type']!r}")
        try:
            claims = await self._verifier.verify_request_async(
                scope,
                scopes=self._scopes,
                bound=self._bound,
                acr=self._sign_in.acr,
                max_age=self._sign_in.max_age,
            )
        except VerificationError as error:
            await _refuse(scope, receive, send, refusal_for(error))
        else:
            await self._app({**scope, "auth": claims}, receive, send)
