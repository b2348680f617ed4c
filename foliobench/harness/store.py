"""The result store: append-only JSON Lines."""

import fcntl
import json
import lzma
import os
from collections.abc import Callable, Iterable
from dataclasses import fields
from pathlib import Path
from typing import get_origin

from foliobench.harness.rows import FORMAT, Row
from foliobench.problems import TRACKS
from foliobench.problems.errors import FoliobenchError, InputError

FILE_NAME = "results.jsonl"

_TYPES = {field.name: get_origin(field.type) is dict for field in fields(Row)}


def append(path: Path, row: Row) -> None:
    """Add a row, on disk before this returns. The lock lets two runs share a file."""
    line = json.dumps(vars(row), allow_nan=False, separators=(",", ":")).encode() + b"\n"
    try:
        with path.open("a+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            size = file.seek(0, os.SEEK_END)
            if size and os.pread(file.fileno(), 1, size - 1) != b"\n":
                line = b"\n" + line  # leave a half-written line by itself
            file.write(line)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise FoliobenchError(
            f"{path} cannot be written: {error.strerror}. The rows in it are kept, "
            "and the same command goes on from there."
        ) from None


def read(paths: Iterable[Path], warn: Callable[[str], None]) -> list[Row]:
    """The current rows of these files and folders: of each slot, the one made last."""
    rows = [row for path in paths for file in _files(path) for row in _read_file(file, warn)]
    rows.sort(key=lambda row: row.created)
    return list({row.slot: row for row in rows}.values())


def _files(path: Path) -> list[Path]:
    found = [path] if path.is_file() else sorted([*path.glob("*.jsonl"), *path.glob("*.jsonl.xz")])
    if not found:
        raise InputError(f"There are no results at {path}. `foliobench run` makes some.")
    return found


def _read_file(path: Path, warn: Callable[[str], None]) -> list[Row]:
    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH)
            data = file.read()
        lines = (lzma.decompress(data) if path.suffix == ".xz" else data).split(b"\n")
    except lzma.LZMAError as error:
        raise InputError(f"{path} cannot be unpacked: {error}.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    rows = []
    for number, line in enumerate(lines, start=1):
        if not line.strip():
            continue
        try:
            content = json.loads(line)
            version = content["format"]
            if version <= FORMAT:
                rows.append(_checked(Row(**content)))
        except (ValueError, TypeError, KeyError):
            warn(f"{path}, line {number}, is half-written or not a result, and is skipped.")
            continue
        if version > FORMAT:
            raise InputError(
                f"{path} holds results of format {version}, and this release reads format "
                f"{FORMAT}. Upgrade foliobench to open it."
            )
    return rows


def _checked(row: Row) -> Row:
    for name, is_table in _TYPES.items():
        if isinstance(getattr(row, name), dict) != is_table:
            raise TypeError(name)
    hash((row.slot, row.dataset, row.about["source_hash"], TRACKS[row.track]))  # or it raises
    return row
