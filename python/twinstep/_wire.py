"""Frames and JSON messages, as specified in docs/reference/protocol.md."""

import json
import secrets
import struct
from typing import Any, NamedTuple

import numpy as np

from ._errors import RefusedError, UnreachableError

VERSION = 1
STATE, COMMAND, PROBE, END, SAMPLE, SAVE, RESUME = range(1, 8)
SET, UNSET = 0, 1
ENTRY = np.dtype([("input", "<u4"), ("action", "<u4"), ("value", "<f8")])

_MAGIC = b"TWST"
_HEADER = struct.Struct("<4sHHII7Q")
_ITEM_BYTES = {STATE: 8, COMMAND: ENTRY.itemsize, PROBE: 1, END: 1, SAMPLE: 8, SAVE: 1, RESUME: 8}
_MAX_MESSAGE_BYTES = 32 << 20


class Frame(NamedTuple):
    """One binary frame. Times are in nanoseconds."""

    kind: int
    run: int
    token: int
    epoch: int
    tick: int
    time: int
    clock: int
    age: int
    body: bytes

    @staticmethod
    def parse(data: bytes) -> "Frame | None":
        """The frame in `data`, or None if it is not one that this release knows."""
        if len(data) < _HEADER.size:
            return None
        magic, version, kind, size, count, *fields = _HEADER.unpack_from(data)
        if (magic, version) != (_MAGIC, VERSION) or kind not in _ITEM_BYTES:
            return None
        if size < _HEADER.size or len(data) != size + count * _ITEM_BYTES[kind]:
            return None
        return Frame._make((kind, *fields, data[size:]))

    def answer(self, kind: int, body: bytes = b"") -> bytes:
        """A frame of another kind, with the same run, token and timestamp."""
        count = len(body) // _ITEM_BYTES[kind]
        return _HEADER.pack(_MAGIC, VERSION, kind, _HEADER.size, count, *self[1:-1]) + body

    @property
    def sequence(self) -> tuple[int, int]:
        """The key that orders frames in time."""
        return self.epoch, self.tick


def encode(**message: Any) -> bytes:
    """A JSON message with the protocol's version."""
    try:
        data = json.dumps({"version": VERSION, **message}, allow_nan=False).encode()
    except (TypeError, ValueError) as error:
        raise RefusedError(f"the request cannot be sent as JSON: {error}") from None
    if len(data) > _MAX_MESSAGE_BYTES:
        raise RefusedError(f"the request has {len(data)} bytes, and the limit is 32 MiB")
    return data


def decode(data: bytes) -> dict[str, Any]:
    """Decodes a reply from the twin. Raises RefusedError if it reports an error."""
    try:
        message: dict[str, Any] = json.loads(data)
        version = message["version"]
    except (KeyError, TypeError, ValueError) as error:
        raise UnreachableError(f"the twin's answer cannot be read: {error!r}") from None
    if version != VERSION:
        raise UnreachableError(
            f"protocol version {version} does not match version {VERSION}: "
            "use the same release at both ends"
        )
    if message.get("error") is not None:
        raise RefusedError(message["error"])
    return message


def random_id() -> int:
    """A random number that every JSON library represents exactly."""
    return secrets.randbelow(2**53 - 1) + 1
