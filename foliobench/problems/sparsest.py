"""The sparsest track: the fewest assets that meet a return and a risk limit."""

import numpy as np

from foliobench.problems import constraints, risk, tolerances
from foliobench.problems.arrays import Array, as_number
from foliobench.problems.errors import InputError
from foliobench.problems.instance import Instance
from foliobench.problems.market import Market
from foliobench.problems.result import Result, Verdict, Violation


class Sparsest(Instance):
    """Minimise the count of weights that are not zero, with μ'x = target and x'Σx ≤ max_variance.

    `variance_limit` is `max_variance` with the checker's tolerance, to which proofs are held too.
    The least reachable variance takes a solver to find, so a limit below it is refused by `solve`.
    """

    track = "sparsest"
    tuned_method = "swap-search"
    time_limit = 30.0
    convex = False

    target_return: float | None
    max_variance: float
    variance_limit: float
    upper: Array

    def __init__(self, market: Market, target_return: float | None, max_variance: float) -> None:
        super().__init__(market)
        caps, limit = constraints.as_caps(1.0, market), as_number(max_variance, "max_variance")
        if limit < 0:
            raise InputError(f"max_variance cannot be negative, as {limit:g} is.")
        if target_return is not None:
            target_return = constraints.as_target(target_return, market, caps)
        scale = max(limit, tolerances.GAP_FLOOR * risk.typical_variance(market))
        vars(self).update(
            target_return=target_return,
            max_variance=limit,
            variance_limit=limit + tolerances.FEASIBILITY * scale,
            upper=caps,
        )

    @property
    def gap_floor(self) -> float:
        return 1.0

    def _judge(self, result: Result) -> Verdict:
        x, market = result.weights, self.market
        violations = list(constraints.portfolio_violations(market, x, self.upper))
        if self.target_return is not None:
            violations += constraints.return_violations(market.mean, x, self.target_return)
        variance = float(risk.variance_and_gradient(market, x)[0])
        if variance > self.variance_limit:
            message = f"the variance is {variance:.10g}, over the limit {self.max_variance:.10g}"
            violations.append(Violation("risk", variance - self.max_variance, message))
        held = int(np.count_nonzero(x))
        return Verdict(float(held), tuple(violations), assets_held=held)
