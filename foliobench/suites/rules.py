"""Rules: settings such as "the median return", which become the literals of a recipe."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from foliobench.core.compiling import tuned_only
from foliobench.core.errors import InputError, unknown
from foliobench.core.market import Market
from foliobench.core.serial import Json
from foliobench.core.track import TRACKS
from foliobench.suites.recipes import MarketRecipe


@dataclass(frozen=True)
class Rule:
    """A track lists its rules as `RULES` in its `rules.py`, in the order in which they apply.

    `apply` takes the rule's value, the market and the parameters so far, and returns parameters of
    the instance. It pops the further settings that only it `reads`. A rule `on_recipe` gets the
    market's recipe in the place of the market, so that it can look at other dates.
    """

    apply: Callable[[Any, Any, Json], Json]
    reads: tuple[str, ...] = ()
    on_recipe: bool = False


def literal(value: Any) -> float:
    """The number with few enough digits that every BLAS arrives at the same recipe."""
    return float(f"{value:.8g}")


@tuned_only()  # an instance must be the same on every machine, to its last digit
def resolve(track: str, settings: Json, market: Market, recipe: MarketRecipe | None = None) -> Json:
    """The keywords of the track's instance that these settings stand for on this market."""
    rules = TRACKS[track].part("rules", "RULES", dict[str, Rule]())
    _, *keywords = inspect.signature(TRACKS[track].instance).parameters.values()
    known = [*(p.name for p in keywords), *rules, *(k for r in rules.values() for k in r.reads)]
    if not any(p.kind is p.VAR_KEYWORD for p in keywords):
        for key in settings:
            if key not in known:
                raise unknown(f"{track} setting", key, known)
    parameters = {key: value for key, value in settings.items() if key not in rules}
    for key, rule in rules.items():
        if key in settings:
            if rule.on_recipe and recipe is None:
                raise InputError(f"{key} needs the market of one instance, not of a backtest.")
            parameters.update(
                rule.apply(settings[key], recipe if rule.on_recipe else market, parameters)
            )
    return parameters
