"""What a user asks of `foliobench solve`, in their own units, and the track that can give it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from foliobench.core.arrays import Array
from foliobench.core.errors import InputError, unknown
from foliobench.core.instance import Instance
from foliobench.core.market import Market
from foliobench.core.risk import variance_and_gradient
from foliobench.core.track import TRACKS, find_track


def rate(written: str | None, option: str) -> float | None:
    """The number in an option's text, which may be written as 0.08 or as 8%."""
    if written is None:
        return None
    try:
        value = float(written.strip().removesuffix("%"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{option} takes a number such as 0.08 or 8%, not {written!r}.")
    return value / 100 if written.strip().endswith("%") else value


@dataclass(frozen=True)
class Units:
    """The span of time over which a user states returns and risks."""

    name: str
    periods: float

    @classmethod
    def of(cls, per: str | None, periods_per_year: float | None) -> "Units":
        """Per "year" or per "period"; by default per year, if its length is known."""
        if per not in (None, "year", "period"):
            raise unknown("unit of time", str(per), ("year", "period"))
        if per == "year" and not periods_per_year:
            raise InputError("The file does not say how long a period is: set --periods-per-year.")
        if per == "period" or not periods_per_year:
            return cls("per period", 1.0)
        return cls("per year", periods_per_year)

    def return_and_volatility(self, market: Market, weights: Array) -> tuple[Array, Array]:
        """Of one portfolio, or of each row of `weights`."""
        variance = variance_and_gradient(market, weights)[0]
        mean = weights @ market.mean
        return np.asarray(mean * self.periods), np.asarray(np.sqrt(variance * self.periods))


@dataclass(frozen=True)
class PortfolioRequest:
    """The options of `foliobench solve` that describe a portfolio. None means not given."""

    target_return: float | None = None
    cap: float | None = None
    max_assets: int | None = None
    min_weight: float | None = None
    risk_limit: float | None = None
    drop: int | None = None
    risk_aversion: list[float] | None = None
    benchmark: Path | None = None
    limit: list[str] | None = None

    @property
    def upper(self) -> float:
        """The cap on each weight."""
        if self.cap is not None and not 0 < self.cap <= 1:
            raise InputError(f"--cap is a share of the portfolio, such as 10%, not {self.cap:g}.")
        return self.cap or 1.0

    def target_per_period(self, units: Units) -> float | None:
        return None if self.target_return is None else self.target_return / units.periods

    def track(self, named: str | None) -> str:
        """The track named, or else the one that these options call for, if it takes them all."""
        given = [name for name, value in vars(self).items() if value not in (None, [])]
        called = [track for track in TRACKS if options_of(track).selected_by in given]
        fitting = [track for track in called if set(given) <= set(options_of(track).takes)]
        track = named or next(iter([*fitting, *reversed(called), *TRACKS]))
        options = options_of(track)
        if options.selected_by and options.required and options.selected_by not in given:
            raise InputError(f"The {track} track needs {_flag(options.selected_by)}.")
        for name in given:
            if name not in options.takes:
                takes = ", ".join(map(_flag, options.takes)) or "no such option"
                raise InputError(
                    f"The {track} track has no use for {_flag(name)}. It takes {takes}."
                )
        return track


@dataclass(frozen=True)
class Context:
    """A request with the user's market and units. `notify` prints a note for the user."""

    request: PortfolioRequest
    market: Market
    units: Units
    notify: Callable[[str], None]


@dataclass(frozen=True)
class Sweep:
    """How to label an answer that holds one portfolio for each value of a parameter."""

    title: str = "Portfolios"
    key: str = "values"  # in JSON
    symbol: str = "Value"  # in tables
    word: str = "value"  # in CSV


@dataclass(frozen=True)
class SolveOptions:
    """How `foliobench solve` uses a track, which gives this as `OPTIONS` in its `request.py`.

    Args:
        build: Makes the instance.
        takes: The fields of the request that it reads.
        selected_by: The field whose presence calls for this track.
        required: Whether that field must be given.
        review: Sees the verified weights, and may notify the user of a poor request.
    """

    build: Callable[[Context], Instance]
    takes: tuple[str, ...] = ()
    selected_by: str | None = None
    required: bool = True
    review: Callable[[Context, Array], None] | None = None
    sweep: Sweep = Sweep()


def options_of(track: str) -> SolveOptions:
    found = find_track(track)

    def with_defaults(context: Context) -> Instance:
        try:
            return found.instance.from_features(context.market)
        except TypeError as error:
            raise InputError(f"No option gives what the {track} track needs: {error}") from None

    return found.part("request", "OPTIONS", SolveOptions(with_defaults))


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
