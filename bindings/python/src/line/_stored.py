"""Anchors and boundaries as bytes. The library reads and writes them only as files."""

import tempfile
from pathlib import Path
from typing import Any

from ._library import Handle, check, encode_path
from ._system import System


def to_bytes(save: Any, handle: Handle) -> bytes:
    with tempfile.TemporaryDirectory(prefix="line-") as folder:
        path = Path(folder, "pickled")
        check(save(handle, encode_path(path)))
        return path.read_bytes()


def from_bytes(kind: str, load: Any, system: System, content: bytes) -> Handle:
    with tempfile.TemporaryDirectory(prefix="line-") as folder:
        path = Path(folder, "pickled")
        path.write_bytes(content)
        return system._create(kind, load, encode_path(path))
