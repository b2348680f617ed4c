"""What the engine needs from every track."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np

from foliobench.problems.arrays import Array, Labels, listed
from foliobench.problems.errors import InputError
from foliobench.problems.immutable import Immutable
from foliobench.problems.market import Market
from foliobench.problems.result import Result, Verdict, Violation


class Instance(Immutable, ABC):
    """One problem on one market."""

    track: ClassVar[str]
    tuned_method: ClassVar[str]
    time_limit: ClassVar[float]  # seconds, in a benchmark run
    convex: ClassVar[bool]  # whether the checker's bound certifies the optimum
    cores: ClassVar[int] = 1  # granted to each of its methods

    market: Market

    def __init__(self, market: Market) -> None:
        if not isinstance(market, Market):
            raise InputError(
                f"market must be a Market, not {type(market).__name__}. "
                "Make one with Market(mean, cov) or Market.from_returns(returns)."
            )
        vars(self)["market"] = market

    @classmethod
    def from_features(cls, market: Market, **settings: Any) -> Self:
        """The instance, with whatever its track reads from `market.features` filled in."""
        return cls(market, **settings)

    @property
    def axes(self) -> tuple[Labels, ...]:
        """The labels along each axis of an answer's weights."""
        return (self.market.names,)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of an answer's weights."""
        return self.market.mean.shape

    @property
    @abstractmethod
    def gap_floor(self) -> float:
        """The least denominator of a gap."""

    @abstractmethod
    def _judge(self, result: Result) -> Verdict:
        """The verdict on finite weights of the right shape."""

    def judge(self, result: Result) -> Verdict:
        weights = result.weights
        if weights.shape != self.shape:
            message = f"weights has shape {weights.shape}, not {self.shape}"
            return Verdict(math.nan, (Violation("shape", 1.0, message),))
        # Huge weights would overflow in the objective, and are no more a portfolio than NaN is.
        bad = ~(np.abs(np.atleast_2d(weights)) < 1e100).all(axis=0)
        if bad.any():
            assets = listed(self.market.names[i] for i in np.flatnonzero(bad))
            message = f"the weights of assets {assets} are NaN or infinite"
            return Verdict(math.nan, (Violation("finite", float(bad.sum()), message),))
        return self._judge(result)

    def without_dust(self, weights: Array, threshold: float) -> Array:
        """Feasible weights with those below `threshold` cleared, on the tracks that allow it."""
        return weights

    def __repr__(self) -> str:
        settings = (f"{k}={_brief(v)}" for k, v in vars(self).items())
        return f"{type(self).__name__}({', '.join(settings)})"


def _brief(value: Any) -> str:
    if isinstance(value, tuple):
        return f"<{len(value)} labels>"
    if not isinstance(value, np.ndarray):
        return repr(value)
    return f"{value[0]:g}" if np.ptp(value) == 0 else f"<{len(value)} values>"
