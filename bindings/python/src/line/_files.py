"""The files of a system, kept so that another process or machine can load the same one.

The library does not say which files it has read, so `_needed` follows the rules of
docs/formats.md. It may take a file too many, but must not miss one.
"""

import json
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ._errors import FileError

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

_DESCRIPTIONS = ("system.toml", "amplitude.toml")
_KIRA = ("integralfamilies.yaml", "kinematics.yaml")
_ORIGINAL = ("vars.txt", "topology.txt", "0.txt")


@dataclass(frozen=True)
class Files:
    """An absolute path that the library loads, and the contents of the files behind it."""

    path: str
    contents: tuple[tuple[str, bytes], ...]

    @staticmethod
    def exist_at(name: str) -> bool:
        return bool(name) and os.path.exists(_without_family(name))  # noqa: PTH110

    @classmethod
    def read(cls, name: str) -> "Files":
        path = str(Path(name).absolute())
        try:
            names = sorted({str(file) for file in _needed(Path(_without_family(path)), set())})
            return cls(path, tuple((name, Path(name).read_bytes()) for name in names))
        except OSError as error:
            raise FileError(f"cannot read {error.filename}: {error.strerror}") from None

    def are_in_place(self) -> bool:
        """Whether this machine has the same files under the same names."""
        try:
            return self == Files.read(self.path)
        except FileError:
            return False

    def write_below(self, folder: Path) -> str:
        """Copies the files into an empty folder, and gives the path to load."""
        # The whole path is repeated, because a description may name files above its own folder.
        for name, content in self.contents:
            copy = Path(f"{folder}{name}")
            if not copy.resolve().is_relative_to(folder.resolve()):
                raise FileError(f"cannot copy {name}, which leads above the root folder")
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
        return f"{folder}{self.path}"


def _without_family(name: str) -> str:
    """The folder of `FOLDER:FAMILY`, which picks one of Kira's families, or the name itself."""
    is_plain = ":" not in name or os.path.exists(name)  # noqa: PTH110
    return name if is_plain else name.rpartition(":")[0]


def _needed(path: Path, seen: set[Path]) -> Iterator[Path]:
    # Unlike Path's methods, these functions take any text that is no file's name for a no.
    if os.path.isdir(path):  # noqa: PTH112
        yield from _needed_in_folder(path, seen)
    elif os.path.isfile(path):  # noqa: PTH113
        yield path
        suffix = path.suffix.lower()
        if suffix in (".yaml", ".yml"):
            yield from _matching(path.parent, *_KIRA)
        elif suffix == ".toml" and path.resolve() not in seen:
            for text in _strings(_parse_toml(path)):
                named = Path(_without_family(str(path.parent / text)))
                yield from _needed(named, seen | {path.resolve()}) if text else ()


def _needed_in_folder(folder: Path, seen: set[Path]) -> Iterator[Path]:
    # DiffExp's matrices may lie beside the description that names their folder.
    yield from _matching(folder, "d*_*.m")
    for description in _matching(folder, *_DESCRIPTIONS):
        yield from _needed(description, seen)
        return
    for common in (folder / "common", folder):
        if _matching(common, *_ORIGINAL):
            yield from _matching(common, "*.txt")
            if common.name == "common":
                yield from _matching(common.parent, "points/*/info.txt", "points/*/sol/*")
            return
    yield from _matching(folder, *_KIRA) or _matching(folder / "config", *_KIRA)


def _matching(folder: Path, *patterns: str) -> list[Path]:
    return [path for pattern in patterns for path in folder.glob(pattern) if path.is_file()]


def _parse_toml(path: Path) -> object:
    """The content of a description, or nothing if it is malformed, which the library will say."""
    content = path.read_bytes()
    # The library reads UTF-16 and UTF-32 too, and takes typographic quotes for plain ones.
    text = content.decode(json.detect_encoding(content), "replace").replace("\r\n", "\n")
    text = text.replace("\r", "\n")
    for attempt in (text, text.translate(_TYPOGRAPHY)):
        try:
            return tomllib.loads(attempt)
        except tomllib.TOMLDecodeError:
            continue
    return None


_TYPOGRAPHY = str.maketrans("\u201c\u201d\u201e\u2018\u2019\u2212\u00a0", '"""\'\'- ')


def _strings(value: object) -> Iterator[str]:
    """All strings of a description. Any of them may name a file."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _strings(item)
