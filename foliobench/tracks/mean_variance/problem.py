"""The instance of the mean-variance track, and its checker."""

from functools import cached_property
from typing import Any

from foliobench.core import constraints, linear, risk, tolerances
from foliobench.core.arrays import Array
from foliobench.core.constraints import Constraints
from foliobench.core.dust import clear_dust
from foliobench.core.instance import Instance
from foliobench.core.market import Market
from foliobench.core.result import Result, Verdict, relative_gap


class MeanVariance(Instance):
    """Minimise x'Σx with μ'x = target_return, Σx = 1 and 0 ≤ x ≤ upper.

    With no target this is the minimum-variance portfolio.

    Args:
        market: The assets, with their mean μ and covariance Σ.
        target_return: The expected return per period, met exactly, or None to leave it free.
        upper: The cap on each weight: a number, one value an asset, or a mapping by name.

    Raises InfeasibleError if the caps sum to less than 1 or the target is out of reach.

    Example:
        fb.MeanVariance(market, target_return=0.001, upper=0.2)
    """

    target_return: float | None
    upper: Array

    def __init__(
        self, market: Market, target_return: float | None = None, upper: Any = 1.0
    ) -> None:
        super().__init__(market)
        caps = constraints.as_caps(upper, market)
        if target_return is not None:
            target_return = constraints.as_target(target_return, market, caps)
        self.define(target_return=target_return, upper=caps)

    @cached_property
    def constraints(self) -> Constraints:
        return Constraints(self.market, self.upper, self.target_return)

    @property
    def gap_floor(self) -> float:
        return tolerances.GAP_FLOOR * risk.typical_variance(self.market)

    def _judge(self, result: Result) -> Verdict:
        x, mean, target = result.weights, self.market.mean, self.target_return
        violations = list(self.constraints.violations(x))
        variance, gradient = risk.variance_and_gradient(self.market, x)
        if target is None:
            lowest_slope = float(gradient @ linear.cheapest_portfolio(gradient, self.upper))
        else:
            # Means that differ by round-off are equal, or the bound would rest on their last bits.
            excess = (mean - target) * (abs(mean - target) > tolerances.ROUND_OFF * abs(target))
            lowest_slope = linear.least_cost(gradient, self.upper, excess)
        # The tangent plane at any x lies below a convex function.
        objective = float(variance)
        bound = max(0.0, objective + lowest_slope - float(gradient @ x))
        return Verdict(
            objective,
            tuple(violations),
            bound,
            None if violations else relative_gap(objective, bound, self.gap_floor),
            int((x >= tolerances.HELD).sum()),
        )

    def without_dust(self, weights: Array, threshold: float) -> Array:
        mean = None if self.target_return is None else self.market.mean
        return clear_dust(weights, self.upper, threshold, mean)
