"""Suites: TOML files that name markets, and the instances to build on them."""

import tomllib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from pathlib import Path

from foliobench.api import as_seconds
from foliobench.data.files import bundled
from foliobench.harness import recipes, rules
from foliobench.harness.backtests import schedule_of
from foliobench.harness.recipes import Json, digest
from foliobench.problems import TRACKS
from foliobench.problems.errors import InputError, unknown
from foliobench.problems.instance import Instance
from foliobench.registry import Method

WARM_UP_SEED = 7919

_GROUP = ("track", "markets", "cases", "sweep", "shared", "time_limit")
_BACKTEST = ("name", "window", "hold", "cost", "drift", "baseline", "held_from")


def instance_name(market: str, backtest: Json | None, settings: Json) -> str:
    label = [f"[{backtest['name']}]"] if backtest else []
    return " ".join([market, *label, *(f"{key}={value}" for key, value in settings.items())])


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
    backtest: Json | None = None  # the schedule, if this is a backtest
    methods: Sequence[str] = ()  # a backtest's

    @property
    def name(self) -> str:
        return instance_name(self.market_name, self.backtest, self.settings)

    def name_parts(self, recipe: Json) -> Json:
        """What its name was made from, and for which recipe, so that `verify` can check it."""
        return {"market": self.market_name, "settings": self.settings, "recipe": digest(recipe)}

    @property
    def dataset(self) -> str:
        return recipes.dataset_of(self.market)

    def takes(self, method: Method) -> bool:
        chosen = method.name in self.methods if self.backtest else method.ranked
        return chosen and method.track == self.track

    def recipe(self) -> Json:
        market, settings = recipes.pinned(self.market), self.shared | self.settings
        recipe = {"track": self.track, "market": market}
        if self.backtest:  # its rules apply anew in each window
            return {**recipe, "parameters": settings, "backtest": self.backtest}
        return {**recipe, "parameters": rules.resolve(settings, recipes.load_window(market).market)}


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
    _only(content, "markets", "instances", "backtests", "time_limit", "tiny")
    for spec in content["markets"].values():
        recipes.check_market(spec)
    cases: list[Case] = []
    for group in content.get("instances", ()):
        _only(group, *_GROUP, "leave_out")
        cases += _cases(group, content)
    for group in content.get("backtests", ()):
        _only(group, *_GROUP, "methods", *_BACKTEST)
        backtest = {"name": group["name"]} | {key: group[key] for key in _BACKTEST if key in group}
        schedule_of(backtest)
        cases += [
            replace(case, backtest=backtest, methods=group["methods"])
            for case in _cases(group, content)
        ]
    if len({(case.track, case.name) for case in cases}) < len(cases):
        raise InputError("It lists an instance twice.")
    if not cases:
        raise InputError("It lists no instance.")
    return Suite(name, cases, bool(content.get("tiny", False)))


def _cases(group: Json, content: Json) -> Iterator[Case]:
    track, markets = group["track"], content["markets"]
    if track not in TRACKS:
        raise unknown("track", track, TRACKS)
    limit = as_seconds(group.get("time_limit", content.get("time_limit", TRACKS[track].time_limit)))
    rest = limit, group.get("leave_out", ()), dict(group.get("shared", {}))
    for market in group["markets"]:
        if market not in markets:
            raise unknown("market", market, markets)
        yield from (Case(track, market, markets[market], own, *rest) for own in _settings(group))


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


def first_applicable(suite: Suite, method: Method) -> tuple[Case, Instance]:
    """The suite's first instance on which the method runs, or else its track's last."""
    for case in suite.select([method.track]).cases:
        instance = recipes.build(case.recipe())
        with suppress(Exception):  # a stranger's test may fail; a real run reports that
            if not method.why_not(instance):
                break
    return case, instance


def warm_up_instance(method: Method) -> Instance:
    """A small instance that no suite ranks, so that a warm-up gives no answer away."""
    return first_applicable(_warm_ups(), method)[1]


@cache
def _warm_ups() -> Suite:
    """The tiny suite, on other draws of its markets."""
    tiny = load_suite("tiny")
    cases = [
        replace(c, market=c.market | {"synthetic": c.market["synthetic"] | {"seed": WARM_UP_SEED}})
        for c in tiny.cases
    ]
    return replace(tiny, cases=cases)
