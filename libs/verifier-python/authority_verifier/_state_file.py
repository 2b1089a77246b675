"""Keeps the position across restarts, in a file that the workers of a server may share."""

import json
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import cast

from ._bundle import VerifiedBundle
from ._bundle_schema import fault_in_entries, is_sequence, is_time
from ._encoding import is_text, loose_text, parse_object
from ._position import Position, advance

if sys.platform != "win32":
    import fcntl


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    with path.with_name(f"{path.name}.lock").open("ab") as lock:
        if sys.platform != "win32":
            fcntl.flock(lock, fcntl.LOCK_EX)
        try:
            yield
        finally:
            # Closing would not release it while a child forked meanwhile has the descriptor.
            if sys.platform != "win32":
                fcntl.flock(lock, fcntl.LOCK_UN)


def _read(path: Path, issuer: str) -> list[Position]:
    try:
        state = parse_object(loose_text(path.read_bytes())) or {}
    except FileNotFoundError:
        return []
    if not (
        state.get("issuer") == issuer
        and is_text(state.get("bundleId"))
        and is_text(state.get("keyId"))
        and is_time(state.get("issuedAt"))
        and is_sequence(state.get("sequence"))
        and not fault_in_entries(state.get("revokedKeys"))
    ):
        raise ValueError(f"The state file {path} is damaged, or is that of another issuer")
    return [cast(Position, state)]


def _write(path: Path, position: Position) -> None:
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=f"{path.name}.")
    draft = Path(name)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(json.dumps(position, separators=(",", ":")).encode())
            file.flush()
            os.fsync(descriptor)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def advance_in_file(path: Path, reached: list[Position], bundle: VerifiedBundle) -> Position:
    """As `advance`, and notes the result. The file is read each time, lest a slow worker set it back."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with _locked(path):
        try:
            noted = _read(path, bundle["issuer"])
        except ValueError:
            # A process that knows its own position can repair the file.
            if not reached:
                raise
            noted = []
        position = advance(reached + noted, bundle)
        _write(path, position)
    return position
