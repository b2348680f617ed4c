"""Suites: TOML files that name markets, and the instances to build on them."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from pathlib import Path

from foliobench.data.files import bundled
from foliobench.harness import recipes, rules
from foliobench.harness.recipes import Json
from foliobench.problems import TRACKS
from foliobench.problems.errors import InputError, unknown
from foliobench.problems.instance import Instance


@dataclass(frozen=True)
class Case:
    """An instance as a suite describes it. Nothing is loaded until its recipe is asked for."""

    track: str
    market_name: str
    market: Json
    settings: Json
    time_limit: float
    leave_out: Sequence[str] = ()
    shared: Json = field(default_factory=dict)  # settings that its name leaves out

    @property
    def name(self) -> str:
        settings = (f"{key}={value}" for key, value in self.settings.items())
        return " ".join([self.market_name, *settings])

    @property
    def dataset(self) -> str:
        return str(self.market.get("dataset", "synthetic"))

    def recipe(self) -> Json:
        market = recipes.pinned(self.market)
        parameters = rules.resolve(self.shared | self.settings, recipes.load_window(market).market)
        return {"track": self.track, "market": market, "parameters": parameters}


@dataclass(frozen=True)
class Suite:
    name: str
    cases: Sequence[Case]
    tiny: bool = False  # run slow methods with their tiny settings

    def select(self, tracks: Sequence[str] = (), datasets: Sequence[str] = ()) -> "Suite":
        """The cases of these tracks and data sets; a market's own name also selects it."""
        for track in tracks:
            if track not in TRACKS:
                raise unknown("track", track, TRACKS)
        cases = [case for case in self.cases if not tracks or case.track in tracks]
        if not cases:
            raise InputError(f"The {self.name} suite has no instance of {', '.join(tracks)}.")
        known = {name for case in cases for name in (case.dataset, case.market_name)}
        for name in datasets:
            if name not in known:
                raise unknown(f"data set in the {self.name} suite named", name, known)
        if datasets:
            cases = [case for case in cases if {case.dataset, case.market_name} & set(datasets)]
        return replace(self, cases=cases)


def load_suite(name: str) -> Suite:
    """A suite of the package by its name, or any by the path of its file."""
    packaged = {path.stem: path for path in (bundled() / "suites").glob("*.toml")}
    if name not in packaged and not name.endswith(".toml"):
        raise unknown("suite", name, packaged)
    path = packaged.get(name, Path(name))
    try:
        return _parse(path.stem, tomllib.loads(path.read_text("utf-8-sig")))
    except OSError as error:
        raise InputError(f"The suite {path} cannot be read: {error.strerror}.") from None
    except KeyError as error:
        raise InputError(f"The suite {path} lacks {error}.") from None
    except (ValueError, TypeError, AttributeError) as error:
        raise InputError(f"The suite {path} is malformed: {error}") from None


def _parse(name: str, content: Json) -> Suite:
    markets, cases = content["markets"], []
    _only(content, "markets", "instances", "time_limit", "tiny")
    for spec in markets.values():
        recipes.check_market(spec)
    for group in content["instances"]:
        _only(group, "track", "markets", "cases", "sweep", "shared", "time_limit", "leave_out")
        track = group["track"]
        if track not in TRACKS:
            raise unknown("track", track, TRACKS)
        limit = float(group.get("time_limit", content.get("time_limit", TRACKS[track].time_limit)))
        for market in group["markets"]:
            if market not in markets:
                raise unknown("market", market, markets)
            rest = limit, group.get("leave_out", ()), dict(group.get("shared", {}))
            cases += [Case(track, market, markets[market], own, *rest) for own in _settings(group)]
    if len({(case.track, case.name) for case in cases}) < len(cases):
        raise InputError("It lists an instance twice.")
    return Suite(name, cases, bool(content.get("tiny", False)))


def _settings(group: Json) -> list[Json]:
    """Each of the cases, at every point of the sweep: name = [first, last] in whole steps."""
    sweep = group.get("sweep", {})
    points = list(product(*(range(first, last + 1) for first, last in sweep.values())))
    return [
        dict(case) | dict(zip(sweep, point, strict=True))
        for case in group.get("cases", [{}])
        for point in points
    ]


def _only(table: Json, *keys: str) -> None:
    for key in table:
        if key not in keys:
            raise unknown("setting", key, keys)


@cache
def tiny_instance(track: str) -> Instance:
    """A small instance to which every built-in method of the track applies."""
    return recipes.build(load_suite("tiny").select([track]).cases[0].recipe())
