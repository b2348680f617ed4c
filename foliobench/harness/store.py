"""The result store: append-only JSON Lines."""

import json
import lzma
import math
import os
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import fields
from pathlib import Path
from typing import Any, get_origin

from filelock import FileLock

from foliobench.harness.rows import FEASIBLE, FORMAT, Row
from foliobench.problems import TRACKS
from foliobench.problems.errors import FoliobenchError, InputError

FILE_NAME = "results.jsonl"

_TYPES = {field.name: get_origin(field.type) is dict for field in fields(Row)}


def append(path: Path, row: Row) -> None:
    """Add a row, on disk before this returns. The lock lets two runs share a file."""
    line = json.dumps(vars(row), allow_nan=False, separators=(",", ":")).encode() + b"\n"
    try:
        with path.open("a+b") as file, _lock(path):
            if size := file.seek(0, os.SEEK_END):
                file.seek(size - 1)
                if file.read(1) != b"\n":
                    line = b"\n" + line  # leave a half-written line by itself
            file.write(line)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise FoliobenchError(
            f"{path} cannot be written: {error.strerror}. The rows in it are kept, "
            "and the same command goes on from there."
        ) from None


def _lock_file(path: Path) -> Path:
    return path.with_name(f".{path.name}.lock")


def _lock(path: Path) -> AbstractContextManager[object]:
    return FileLock(_lock_file(path)) if path.is_file() else nullcontext()


def read(
    paths: Iterable[Path],
    warn: Callable[[str], None],
    impossible: Callable[[Row, str], None] | None = None,
) -> list[Row]:
    """The current rows of these files and folders: of each slot, the one made last.

    A row whose times cannot be true is left out, and goes to `impossible` or else to `warn`.
    """
    rows = []
    for row in (row for path in paths for file in _files(path) for row in _read_file(file, warn)):
        if not (fault := _impossible_time(row)):
            rows.append(row)
        elif impossible:
            impossible(row, fault)
        else:
            warn(f"{row.method} on {row.instance} is skipped: {fault}.")
    rows.sort(key=lambda row: row.created)
    return list({row.slot: row for row in rows}.values())


def _files(path: Path) -> list[Path]:
    found = [path] if path.is_file() else sorted([*path.glob("*.jsonl"), *path.glob("*.jsonl.xz")])
    if not found:
        raise InputError(f"There are no results at {path}. `foliobench run` makes some.")
    return found


def _read_file(path: Path, warn: Callable[[str], None]) -> list[Row]:
    try:
        data = path.read_bytes()
        if path.suffix != ".xz" and not data.endswith(b"\n") and _lock_file(path).exists():
            with suppress(OSError), _lock(path):  # a run may be in the middle of that line
                data = path.read_bytes()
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


def _impossible_time(row: Row) -> str | None:
    times: dict[str, Any] = {"time_limit": row.time_limit}
    if row.outcome == FEASIBLE:
        times["timing.median"] = row.timing.get("median")
    for name, value in times.items():
        if type(value) not in (int, float) or not 0 < value < math.inf:
            return f"{name} is {'missing' if value is None else value}, and must be a positive time"
    return None


def _checked(row: Row) -> Row:
    for name, is_table in _TYPES.items():
        if isinstance(getattr(row, name), dict) != is_table:
            raise TypeError(name)
    hash((row.slot, row.dataset, row.about["source_hash"], TRACKS[row.track]))  # or it raises
    return row
