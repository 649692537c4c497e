"""Messages between the editor and a worker that it started: pickles behind their length, over private pipes."""

from __future__ import annotations

import pickle
import struct
from typing import Any

HEADER = struct.Struct("!Q")


def packed(*message: Any) -> bytes:
    body = pickle.dumps(message)
    return HEADER.pack(len(body)) + body


def unpack(buffer: bytearray) -> list[tuple[Any, ...]]:
    """Takes the whole messages off the front of the buffer."""
    messages = []
    while len(buffer) >= HEADER.size and len(buffer) >= (end := HEADER.size + HEADER.unpack_from(buffer)[0]):
        messages.append(pickle.loads(buffer[HEADER.size : end]))
        del buffer[:end]
    return messages
