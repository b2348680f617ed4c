"""Describes the public interface of whichever foliobench is imported, as JSON.

`released.json` is this script's output at the first release. It is never made again: a later
release adds a file of its own.
"""

import base64
import inspect
import json
import pickle

import typer

import foliobench as fb
from foliobench.cli import app


def parameters(function):
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def members(value):
    if not inspect.isclass(value) or issubclass(value, Exception):
        return {}
    names = [name for name in dir(value) if not name.startswith("_")]
    return {name: parameters(getattr(value, name)) for name in names}


def names():
    values = {name: getattr(fb, name) for name in fb.__all__}
    modules = dict.fromkeys(("Array", "Indices"), "foliobench.problems.arrays")
    return {
        name: {
            "module": modules.get(name, value.__module__),
            "parameters": [] if name in modules else parameters(value),
            "members": {} if name in modules else members(value),
        }
        for name, value in values.items()
    }


def methods():
    return {
        f"{method.track}/{method.name}": {
            "kind": method.kind,
            "function": [method.function.__module__, method.function.__name__],
            "parameters": parameters(method.function),
        }
        for method in fb.methods()
    }


def flags(command=None, path=""):
    command = command or typer.main.get_command(app)
    found = {path: [flag for parameter in command.params for flag in parameter.opts]}
    for name, child in getattr(command, "commands", {}).items():
        found |= flags(child, f"{path} {name}".strip())
    return found


def pickles():
    """One instance of each track with its answer and its verdict."""
    market = fb.synthetic_market(4, 12, seed=1)
    loose = {"min_assets": 1, "min_active_share": 0, "min_tracking_error": 0}
    instances = [
        fb.MeanVariance(market, float(market.mean.mean()), 0.6),
        fb.Frontier(market, [1, 10]),
        fb.Cardinality(market, None, 2, 0.1),
        fb.Sparsest(market, None, 1.0),
        fb.ScenarioFilter(market, None, 1),
        fb.Active(market, [0.25] * 4, [1] * 4, [0] * 4, [0] * 4, **loose),
    ]
    answers = [(each, fb.solve(each)) for each in instances]
    judged = [(each, result, fb.verify(each, result)) for each, result in answers]
    return base64.b64encode(pickle.dumps(judged)).decode()


if __name__ == "__main__":
    found = {"names": names(), "methods": methods(), "flags": flags(), "pickles": pickles()}
    print(json.dumps(found, separators=(",", ":")))
