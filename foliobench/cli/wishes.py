"""From the options of `foliobench solve`, in the user's units, to an instance."""

import inspect
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from foliobench.api import solve, verify
from foliobench.cli.output import warn
from foliobench.data.benchmarks import against_benchmark, fitted_limits
from foliobench.grids import AVERSIONS
from foliobench.problems import TRACKS, constraints, linear
from foliobench.problems.active import Active
from foliobench.problems.cardinality import Cardinality
from foliobench.problems.errors import InfeasibleError, InputError, unknown
from foliobench.problems.frontier import Frontier
from foliobench.problems.instance import Instance
from foliobench.problems.market import Market
from foliobench.problems.mean_variance import MeanVariance
from foliobench.problems.scenario_filter import ScenarioFilter
from foliobench.problems.sparsest import Sparsest
from foliobench.report.portfolio import Units

# By track: the option that selects it, then the others that it takes.
_OPTIONS = {
    "active": ("benchmark", "max_assets", "min_weight", "risk_limit", "limit"),
    "scenario-filter": ("drop", "target_return"),
    "sparsest": ("risk_limit", "target_return"),
    "cardinality": ("max_assets", "target_return", "cap", "min_weight"),
    "frontier": ("risk_aversion", "cap"),
    "mean-variance": ("target_return", "cap"),
}


def rate(written: str | None, option: str) -> float | None:
    """0.08 or 8%"""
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
class Wishes:
    target_return: float | None = None
    cap: float | None = None
    max_assets: int | None = None
    min_weight: float | None = None
    risk_limit: float | None = None
    drop: int | None = None
    risk_aversion: list[float] | None = None
    benchmark: Path | None = None
    limit: list[str] | None = None

    def track(self, named: str | None) -> str:
        """The track named, or else the one that these options call for."""
        given = [name for name, value in vars(self).items() if value not in (None, [])]
        called = (track for track, options in _OPTIONS.items() if options[0] in given)
        track = named or next(called, MeanVariance.track)
        if track not in TRACKS:
            raise unknown("track", track, TRACKS)
        first = _OPTIONS[track][0]
        if first not in given and track not in (MeanVariance.track, Frontier.track):
            raise InputError(f"The {track} track needs {_flag(first)}.")
        for name in given:
            if name not in _OPTIONS[track]:
                takes = ", ".join(map(_flag, _OPTIONS[track]))
                raise InputError(
                    f"The {track} track has no use for {_flag(name)}. It takes {takes}."
                )
        return track

    def instance(self, track: str, market: Market, units: Units) -> Instance:
        cap = 1.0 if self.cap is None else self.cap
        if not 0 < cap <= 1:
            raise InputError(f"--cap is a share of the portfolio, such as 10%, not {cap:g}.")
        target = None if self.target_return is None else self.target_return / units.periods
        if self.benchmark is not None:
            return self._active(market, self.benchmark)
        if self.drop is not None:
            return ScenarioFilter(market, target, self.drop)
        if track == Frontier.track:
            return Frontier(market, self.risk_aversion or AVERSIONS, cap)
        try:
            plain = MeanVariance(market, target, cap)
        except InfeasibleError:
            low, high = linear.return_range(market.mean, constraints.as_caps(cap, market))
            raise InfeasibleError(
                f"No portfolio returns {self.target_return:.4%} {units.name}. The reachable range "
                f"is {low * units.periods:.4%} to {high * units.periods:.4%}."
            ) from None
        if self.max_assets is not None:
            return Cardinality(market, target, self.max_assets, self.min_weight or 0.0, cap)
        if self.risk_limit is None:
            return plain
        least = math.sqrt(verify(plain, solve(plain)).objective * units.periods)
        if self.risk_limit < least:
            raise InfeasibleError(
                f"No portfolio has a volatility of {self.risk_limit:.4%} {units.name}. "
                f"The least reachable is {least:.4%}."
            )
        return Sparsest(market, target, self.risk_limit**2 / units.periods)

    def _active(self, market: Market, benchmark: Path) -> Active:
        market, notes = against_benchmark(market, benchmark)
        assert market.features is not None
        settings = fitted_limits(market.features["benchmark"].to_numpy(np.float64))
        if settings:
            listed = ", ".join(f"{name}={value:g}" for name, value in settings.items())
            notes.append(
                f"So few assets cannot meet the usual floors. Unless --limit sets them: {listed}."
            )
        own = {
            "max_assets": self.max_assets,
            "min_weight": self.min_weight,
            "max_tracking_error": self.risk_limit,
        }
        settings |= {name: value for name, value in own.items() if value is not None}
        settings |= dict(map(_limit, self.limit or ()))
        for note in notes:
            warn(note)
        return Active.from_features(market, **settings)


def _limit(written: str) -> tuple[str, Any]:
    name, _, value = written.partition("=")
    name = name.strip().replace("-", "_")
    parameters = inspect.signature(Active).parameters
    known = {n: p.default for n, p in parameters.items() if isinstance(p.default, int | float)}
    if name not in known:
        raise unknown("limit", name, known)
    number = rate(value, f"--limit {name}=")
    assert number is not None
    return name, int(number) if isinstance(known[name], int) and number.is_integer() else number


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
