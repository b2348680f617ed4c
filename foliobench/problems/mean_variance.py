"""The mean-variance track: the least variance at a target return."""

from typing import Any

from foliobench.problems import constraints, linear, risk, tolerances
from foliobench.problems.arrays import Array
from foliobench.problems.instance import Instance
from foliobench.problems.market import Market
from foliobench.problems.result import Result, Verdict, relative_gap


class MeanVariance(Instance):
    """Minimise x'Σx with μ'x = target_return, Σx = 1 and 0 ≤ x ≤ upper.

    With no target this is the minimum-variance portfolio.
    """

    track = "mean-variance"
    tuned_method = "active-set"
    time_limit = 30.0
    convex = True

    target_return: float | None
    upper: Array

    def __init__(
        self, market: Market, target_return: float | None = None, upper: Any = 1.0
    ) -> None:
        super().__init__(market)
        caps = constraints.as_caps(upper, market)
        if target_return is not None:
            target_return = constraints.as_target(target_return, market, caps)
        vars(self).update(target_return=target_return, upper=caps)

    @property
    def gap_floor(self) -> float:
        return tolerances.GAP_FLOOR * risk.typical_variance(self.market)

    def _judge(self, result: Result) -> Verdict:
        x, mean, target = result.weights, self.market.mean, self.target_return
        violations = list(constraints.portfolio_violations(self.market, x, self.upper))
        variance, gradient = risk.variance_and_gradient(self.market, x)
        if target is None:
            least = float(gradient @ linear.cheapest_portfolio(gradient, self.upper))
        else:
            violations += constraints.return_violations(mean, x, target)
            # Means that differ by round-off are equal, or the bound would rest on their last bits.
            excess = (mean - target) * (abs(mean - target) > tolerances.ROUND_OFF * abs(target))
            least = linear.least_cost(gradient, self.upper, excess)
        # The tangent plane at any x lies below a convex function.
        objective = float(variance)
        bound = max(0.0, objective + least - float(gradient @ x))
        return Verdict(
            objective,
            tuple(violations),
            bound,
            None if violations else relative_gap(objective, bound, self.gap_floor),
            int((x >= tolerances.HELD).sum()),
        )

    def without_dust(self, weights: Array, threshold: float) -> Array:
        mean = None if self.target_return is None else self.market.mean
        return constraints.clear_dust(weights, self.upper, threshold, mean)
