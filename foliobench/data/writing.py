"""Writing files so that a failure loses nothing, and users' text stays text."""

import csv
import io
import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from foliobench.core.errors import InputError


def replace_file(path: Path, content: str | bytes) -> None:
    """The old file stays until the new one is whole."""
    scratch = path.with_name(f".{path.name[:100]}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.write_bytes(
            content.encode(errors="replace") if isinstance(content, str) else content
        )
        os.replace(scratch, path)
    except OSError as error:
        with suppress(OSError):
            scratch.unlink()
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None


def as_csv(lines: Iterable[Sequence[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows(
        [
            f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[-=+@]|[\t\r]", cell) else cell
            for cell in line
        ]
        for line in lines
    )
    return buffer.getvalue()


def safe_name(text: str) -> str:
    """Something like the text that is a plain file name on every system."""
    return re.sub(r"[^A-Za-z0-9]+", "-", text).strip("-")[:60] or "unnamed"
