"""The private binary messages between IsolatedRunner and its worker: a length, then a pickle."""

import io
import pickle
from typing import Any

OPENING = b"allocheck worker\n"
"""Whatever comes before this was printed while Python started."""


def pack(message: Any) -> bytes:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return len(body).to_bytes(8, "little") + body


def unpack(stream: io.BufferedReader) -> Any:
    """Raises EOFError once the other side has gone."""
    head = stream.read(8)
    size = int.from_bytes(head, "little")
    if len(head) < 8 or len(body := stream.read(size)) < size:
        raise EOFError
    return pickle.loads(body)
