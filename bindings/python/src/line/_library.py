"""libline.so, declared by its own header, and the conventions that all its functions share.

cffi releases the GIL around every call.
"""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

import cffi

from ._errors import ArgumentError, error_for

Handle: TypeAlias = Any
"""A pointer to one of the library's objects, which is freed with its last reference."""

PathName: TypeAlias = str | os.PathLike[str]


def _installed(name: str) -> Path:
    beside = Path(__file__).with_name(name)
    if beside.exists():
        return beside
    # After `pip install -e` the sources stay in the repository, away from what was built.
    from importlib.metadata import distribution

    return Path(str(distribution("line").locate_file(f"line/{name}")))


def _declarations() -> str:
    """The header without the directives that cffi cannot read."""
    header = _installed("line.h").read_text(encoding="utf-8")
    header = re.sub(r"(?ms)^#ifdef __cplusplus.*?^#endif.*?$", "", header)
    return re.sub(r"(?m)^#(?!define \w+ \d+$).*", "", header)


ffi: Any = cffi.FFI()
ffi.cdef(_declarations())
lib: Any = ffi.dlopen(str(_installed("libline.so")))


def encode(text: str) -> bytes:
    if not isinstance(text, str):
        raise ArgumentError(f"expected a string, not {text!r}")
    if "\0" in text:
        raise ArgumentError("a string has a zero byte, at which the library would stop reading")
    return text.encode("utf-8", "surrogateescape")


def encode_path(path: PathName) -> bytes:
    return encode(os.fsdecode(path))


def encode_all(texts: Iterable[str]) -> list[Any]:
    """An array of strings for the library. It is valid as long as the list lives."""
    return [ffi.new("char[]", encode(text)) for text in texts]


def decode(pointer: Any) -> str:
    return str(ffi.string(pointer), "utf-8", "replace")


def last_message() -> str:
    """The cause of this thread's last failure."""
    return decode(lib.line_error_message())


def check(status: int) -> None:
    if status:
        raise error_for(status, last_message())


def try_create(kind: str, constructor: Any, *arguments: object) -> tuple[Handle | None, int]:
    """Calls a constructor of a `line_<kind>`, and gives any handle that it made and its status."""
    place = ffi.new(f"line_{kind} **")
    status = constructor(*arguments, place)
    return (ffi.gc(place[0], getattr(lib, f"line_{kind}_free")) if place[0] else None), status


def create(kind: str, constructor: Any, *arguments: object) -> Handle:
    handle, status = try_create(kind, constructor, *arguments)
    check(status)
    return handle


def set_options(kind: str, handle: Handle, options: Iterable[tuple[str, str]]) -> None:
    for name, value in options:
        check(getattr(lib, f"line_{kind}_set_option")(handle, encode(name), encode(value)))


def get_integer(kind: str, handle: Handle, name: str) -> int:
    value = ffi.new("int64_t *")
    check(getattr(lib, f"line_{kind}_get_integer")(handle, encode(name), value))
    return int(value[0])


def get_list(kind: str, handle: Handle, name: str) -> tuple[str, ...]:
    get_text, text = getattr(lib, f"line_{kind}_get_text"), ffi.new("const char **")
    items = []
    for index in range(get_integer(kind, handle, name)):
        check(get_text(handle, encode(name), index, text))
        items.append(decode(text[0]))
    return tuple(items)
