"""Recipes: all that is needed to build an instance again, on any machine, with no solver."""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from foliobench.data import catalog, reading, synthetic
from foliobench.data.benchmarks import against_benchmark
from foliobench.data.competition import read_competition
from foliobench.data.history import History
from foliobench.data.panel import Panel, Source
from foliobench.data.reading.options import Options
from foliobench.data.reading.sources import checksum_of
from foliobench.problems import TRACKS
from foliobench.problems.errors import DataError, InputError, unknown
from foliobench.problems.instance import Instance
from foliobench.problems.market import Market

Json = dict[str, Any]

SYNTHETIC, OWN = "synthetic", "own"

_SOURCES = ("dataset", "synthetic", "file", "competition")
_SOURCE_KEYS = (*_SOURCES, "checksum", "read")
_WINDOW_KEYS = ("rows", "held_out", "earlier", "log", "period", "benchmark", "relative_to_index")
_MARKET_KEYS = (*_SOURCE_KEYS, *_WINDOW_KEYS)


def dataset_of(spec: Json) -> str:
    """The catalog's name for a market's data, or what else it is."""
    return str(spec.get("dataset", SYNTHETIC if "synthetic" in spec else OWN))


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
    if sum(key in spec for key in _SOURCES) != 1:
        raise InputError("A market needs either `dataset` or `synthetic`, `file` or `competition`.")
    for key in ("log", "relative_to_index"):
        if not isinstance(spec.get(key, False), bool):
            raise InputError(f"`{key}` must be true or false, not {spec[key]!r}.")
    for key in ("rows", "held_out", "earlier"):
        pair = spec.get(key, [0, 1])
        if not isinstance(pair, list) or [type(end) for end in pair] != [int, int]:
            raise InputError(f"`{key}` must be [first row, row after the last], not {pair!r}.")


def pinned(spec: Json) -> Json:
    """A suite's market with the checksum of its data."""
    if "dataset" in spec:
        return {**spec, "checksum": catalog.dataset(spec["dataset"]).checksum}
    for key in ("file", "competition"):
        if key in spec and "checksum" not in spec:
            path = Path(spec[key]).expanduser().resolve()
            return {**spec, key: str(path), "checksum": checksum_of(path)}
    return spec


def load_source(spec: Json) -> Source:
    """The whole of the data that a market's recipe cuts its window from."""
    return _source(json.dumps({k: spec[k] for k in _SOURCE_KEYS if k in spec}, sort_keys=True))


@lru_cache(maxsize=1)
def _source(text: str) -> Source:
    source = json.loads(text)
    if "dataset" in source:
        entry = catalog.dataset(source["dataset"])
        if source.get("checksum", entry.checksum) != entry.checksum:
            raise DataError(
                f"The recipe was made from other files than the catalog's {entry.name}."
            )
        return entry.read()
    try:
        if "synthetic" in source:
            panel = "rebalances" in source["synthetic"]
            return (synthetic.synthetic_panel if panel else synthetic.generate)(
                **source["synthetic"]
            )
        if "competition" in source:
            return read_competition(_unchanged(source, "competition"))
        return reading.read(_unchanged(source, "file"), Options(**source.get("read", {}))).data
    except TypeError as error:
        raise InputError(f"The settings of a market are wrong: {error}") from None


def _unchanged(source: Json, key: str) -> Path:
    path = Path(source[key])
    if not path.exists():
        raise DataError(f"The recipe was made from {path}, which is not there.")
    if "checksum" in source and source["checksum"] != checksum_of(path):
        raise DataError(f"{path} has changed since the recipe was made from it.")
    return path


def load_window(spec: Json) -> Window:
    return _window(json.dumps(spec, sort_keys=True))


@lru_cache(maxsize=1)
def _window(text: str) -> Window:
    spec = json.loads(text)
    window = _cut(load_source(spec), spec)
    if spec.get("relative_to_index"):
        window = replace(window, market=window.market.relative_to_index())
    if "benchmark" not in spec:
        return window
    market, _ = against_benchmark(window.market, _unchanged(spec["benchmark"], "file"))
    assert market.features is not None
    if after := window.held_out:
        after = replace(after, index=after.returns @ market.features["benchmark"].to_numpy())
    return Window(market, after)


def forget() -> None:
    """Read the data anew when it is next asked for."""
    _source.cache_clear()
    _window.cache_clear()


def _cut(data: Source, spec: Json) -> Window:
    if isinstance(data, Panel):
        if spec.get("period") not in range(len(data)):
            raise InputError(f"An instance on this panel needs a `period`, 0 to {len(data) - 1}.")
        period = data[spec["period"]]
        return Window(period.market, period.held_out)
    if "period" in spec:
        raise InputError("Only a panel has a `period`.")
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


def facts_of(instance: Instance) -> Json:
    """What a row keeps about its instance, so that a report needs no data."""
    returns = instance.market.returns
    return {
        "assets": len(instance.market.mean),
        "periods": None if returns is None else len(returns),
        "gap_floor": instance.gap_floor,
    }


def instance_on(market: Market, track: str, parameters: Json) -> Instance:
    problem = TRACKS[track]
    try:
        return problem.from_features(market, **parameters)
    except TypeError as error:
        raise InputError(f"The parameters do not fit the {problem.track} track: {error}") from None
