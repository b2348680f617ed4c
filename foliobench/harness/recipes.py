"""Recipes: all that is needed to build an instance again, on any machine, with no solver."""

import hashlib
import json
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from foliobench.data import catalog, synthetic
from foliobench.data.history import History
from foliobench.problems import TRACKS
from foliobench.problems.errors import DataError, InputError, unknown
from foliobench.problems.instance import Instance
from foliobench.problems.market import Market

Json = dict[str, Any]

_MARKET_KEYS = ("dataset", "checksum", "synthetic", "rows", "held_out", "earlier", "log")


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Window:
    """A market, and the simple returns that followed it. Those stay with the harness."""

    market: Market
    held_out: History | None


def check_market(spec: Json) -> None:
    for key in spec:
        if key not in _MARKET_KEYS:
            raise unknown("market setting", key, _MARKET_KEYS)
    if ("dataset" in spec) == ("synthetic" in spec):
        raise InputError("A market needs either `dataset` or `synthetic`.")
    for key in ("rows", "held_out", "earlier"):
        pair = spec.get(key, [0, 1])
        if not isinstance(pair, list) or [type(end) for end in pair] != [int, int]:
            raise InputError(f"`{key}` must be [first row, row after the last], not {pair!r}.")


def pinned(spec: Json) -> Json:
    """A suite's market with the checksum of its data."""
    if "dataset" not in spec:
        return spec
    return {**spec, "checksum": catalog.dataset(spec["dataset"]).checksum}


def load_source(spec: Json) -> History | Market:
    """The whole data set or synthetic market that a market's recipe cuts its window from."""
    source = {key: spec[key] for key in ("dataset", "checksum", "synthetic") if key in spec}
    return _source(json.dumps(source, sort_keys=True))


@lru_cache(maxsize=1)
def _source(text: str) -> History | Market:
    source = json.loads(text)
    if "synthetic" in source:
        try:
            return synthetic.generate(**source["synthetic"])
        except TypeError as error:
            raise InputError(f"The settings of a synthetic market are wrong: {error}") from None
    entry = catalog.dataset(source["dataset"])
    if source.get("checksum", entry.checksum) != entry.checksum:
        raise DataError(f"The recipe was made from other files than the catalog's {entry.name}.")
    return entry.read()


def load_window(spec: Json) -> Window:
    return _window(json.dumps(spec, sort_keys=True))


@lru_cache(maxsize=1)
def _window(text: str) -> Window:
    spec = json.loads(text)
    data = load_source(spec)
    if isinstance(data, Market):
        if spec.keys() & {"rows", "held_out", "earlier"}:
            raise InputError("This market has no history to cut rows from.")
        return Window(data, None)
    start, stop = spec.get("rows", (0, len(data.returns)))
    log, earlier, held_out = spec.get("log", False), None, None
    if "earlier" in spec:
        if spec["earlier"][1] > start:
            raise InputError("The `earlier` rows must end before the market's rows begin.")
        earlier = data.market(*spec["earlier"], log=log)
    if "held_out" in spec:
        if spec["held_out"][0] < stop:
            raise InputError("The `held_out` rows must begin after the market's rows end.")
        held_out = data.cut(*spec["held_out"])
    return Window(data.market(start, stop, log=log, earlier=earlier), held_out)


def build(recipe: Json) -> Instance:
    """The instance of {"track": ..., "market": ..., "parameters": ...}."""
    return instance_on(load_window(recipe["market"]).market, recipe["track"], recipe["parameters"])


def instance_on(market: Market, track: str, parameters: Json) -> Instance:
    problem: Any = TRACKS[track]
    try:
        instance: Instance = problem(market, **parameters)
    except TypeError as error:
        raise InputError(f"The parameters do not fit the {problem.track} track: {error}") from None
    return instance
