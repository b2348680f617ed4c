"""Numba code shared by the tuned methods."""

from contextlib import suppress
from pathlib import Path


def _drop_stale_cache() -> None:
    """Numba misses a change in a function that a cached one calls from another file."""
    folder = Path(__file__).parent
    newest = max(source.stat().st_mtime for source in folder.rglob("*.py"))
    for cached in folder.rglob("__pycache__/*.nbi"):
        with suppress(OSError):
            if cached.stat().st_mtime < newest:
                cached.unlink()


_drop_stale_cache()
