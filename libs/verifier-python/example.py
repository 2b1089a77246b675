"""An API that takes Authority's tokens. It needs uvicorn; README.md says how to run it."""

import json
import os
import sys

import uvicorn

from authority_verifier import Options, RequireToken, Verifier

port = int(os.environ.get("PORT", "9500"))

verifier = Verifier(
    Options(
        issuer=os.environ.get("ISSUER", "http://127.0.0.1:9400"),
        audience="sample-api",
        state_file=os.environ.get("STATE_FILE", "data/verifier.json"),
        public_url=f"http://127.0.0.1:{port}",
        # With a mirror it needs no network. Without, it asks the authority.
        mirror=os.environ.get("MIRROR"),
        api_key=os.environ.get("API_KEY"),
        refresh_seconds=1,
        on_error=lambda error: print(f"{error.code}: {error}", file=sys.stderr),
    )
)
verifier.ready()


async def _answer(send, status, body):
    headers = [(b"content-type", b"application/json")]
    await send({"type": "http.response.start", "status": status, "headers": headers})
    await send({"type": "http.response.body", "body": json.dumps(body).encode()})


async def hello(scope, receive, send):
    """Greets the token's subject."""
    await _answer(send, 200, {"hello": scope["auth"]["sub"]})


protected_hello = RequireToken(hello, verifier, scopes=["sample:read"])


async def app(scope, receive, send):
    """Has the one route `GET /hello`."""
    if scope["method"] in ("GET", "HEAD") and scope["path"] == "/hello":
        await protected_hello(scope, receive, send)
    else:
        await _answer(send, 404, {"error": "not_found"})


print(f"Listening on http://127.0.0.1:{port}/hello", flush=True)
uvicorn.run(app, host="127.0.0.1", port=port, lifespan="off", ws="none", log_level="warning")
