"""Rules: settings such as "the median return", which become the literals of a recipe."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from foliobench.core.errors import unknown
from foliobench.core.market import Market
from foliobench.core.serial import Json
from foliobench.core.track import TRACKS


@dataclass(frozen=True)
class Rule:
    """A track lists its rules as `RULES` in its `rules.py`, in the order in which they apply.

    `apply` takes the rule's value, the market and the parameters so far, and returns parameters of
    the instance. It pops the further settings that only it `reads`.
    """

    apply: Callable[[Any, Market, Json], Json]
    reads: tuple[str, ...] = ()


def literal(value: Any) -> float:
    """The number with few enough digits that every BLAS arrives at the same recipe."""
    return float(f"{value:.8g}")


def resolve(track: str, settings: Json, market: Market) -> Json:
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
            parameters.update(rule.apply(settings[key], market, parameters))
    return parameters
