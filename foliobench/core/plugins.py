"""Importing what installed packages offer through their entry points."""

import importlib
import pkgutil
import sys
from contextlib import redirect_stdout
from functools import cache
from importlib.metadata import entry_points

METHODS, TRACKS = "foliobench.methods", "foliobench.tracks"


@cache
def load(group: str) -> tuple[str, ...]:
    """Import the group's modules once, and return a line for each that failed.

    Importing is what registers a method or a track. Methods are also looked for in every module
    under the one named.
    """
    failures = []
    pending = [point.module for point in entry_points(group=group)]
    while pending:
        name = pending.pop()
        try:
            with redirect_stdout(sys.stderr):  # standard output may be carrying JSON
                module = importlib.import_module(name)
        except (Exception, SystemExit) as error:  # one broken plug-in stops nothing else
            failures.append(f"{name} could not be imported: {type(error).__name__}: {error}")
            continue
        if group == METHODS:
            children = pkgutil.iter_modules(getattr(module, "__path__", ()))
            pending += [f"{name}.{child.name}" for child in children if child.name != "__main__"]
    return tuple(failures)
