"""The modules in which released names were first defined. Programs and pickles still name them."""

import sys
from importlib import import_module
from types import ModuleType

_CORE = ("arrays", "errors", "instance", "market", "result")
_TRACKS = ("active", "cardinality", "frontier", "mean_variance", "scenario_filter", "sparsest")

MOVED = {
    "backtesting": "portfolio.backtesting",
    "grids": "tracks.frontier.grids",
    "registry": "core.registry",
    **{f"problems.{name}": f"core.{name}" for name in _CORE},
    **{f"problems.{name}": f"tracks.{name}.problem" for name in _TRACKS},
}


def install() -> None:
    """Make each old module name import the module that took its place."""
    problems = ModuleType("foliobench.problems")
    problems.__path__ = []
    modules = {old: import_module(f"foliobench.{new}") for old, new in MOVED.items()}
    for old, module in {"problems": problems, **modules}.items():
        parent, _, name = f"foliobench.{old}".rpartition(".")
        sys.modules[f"{parent}.{name}"] = module
        setattr(sys.modules[parent], name, module)
