"""The instance and its checker. This and `__init__.py` are all that a track needs."""

from functools import cached_property

import numpy as np

import foliobench as fb


class MeanDeviation(fb.Instance):
    """Which portfolio strays least from its mean return, on average over the history?

    Args:
        market: A market with a history of returns.
        target_return: The expected return per period, or None to leave it free.
        upper: The cap on each weight.
    """

    target_return: float | None
    upper: fb.Array

    def __init__(
        self, market: fb.Market, target_return: float | None = None, upper: float = 1.0
    ) -> None:
        super().__init__(market)
        if market.returns is None:
            raise fb.InputError("A mean deviation needs a history: use Market.from_returns.")
        plain = fb.MeanVariance(market, target_return, upper)  # it checks the same arguments
        self.define(target_return=plain.target_return, upper=plain.upper)

    @cached_property
    def constraints(self) -> fb.Constraints:
        return fb.Constraints(self.market, self.upper, self.target_return)

    @property
    def deviations(self) -> fb.Array:
        """Each return less its asset's mean, one row a period."""
        return np.asarray(self.market.returns) - self.market.mean

    @property
    def gap_floor(self) -> float:
        """The optimum can be zero, so a gap is a share of at least this."""
        return 1e-2 * float(np.abs(self.deviations).mean() + np.abs(self.market.mean).mean()) or 1.0

    def _judge(self, result: fb.Result) -> fb.Verdict:
        weights = result.weights
        return fb.Verdict(
            objective=float(np.abs(self.deviations @ weights).mean()),
            violations=tuple(self.constraints.violations(weights)),
            assets_held=int((weights > 1e-6).sum()),
        )
