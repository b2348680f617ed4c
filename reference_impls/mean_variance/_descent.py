"""What the descent methods of Kawadai and Konno share: the beta start, and the record of a run."""

from typing import Any

import numpy as np

import foliobench as fb
from reference_impls.common.feasibility import broken_row, is_portfolio
from reference_impls.common.moments import typical
from reference_impls.common.stopwatch import Stopwatch
from reference_impls.solvers.highs_qp import Highs
from reference_impls.solvers.model import portfolio_polytope, risk_scale

MAX_RECORDED = 500  # iterations of one stage; later ones are thinned out


class Descent:
    """The current point, which starts as the solution of the beta LP (13) unless one is given.

    `gradient` is Σx / scale, half the gradient of the scaled variance.
    """

    def __init__(self, instance: fb.MeanVariance, time_limit: float, start: Any = None) -> None:
        self.stopwatch = Stopwatch(time_limit)
        market = instance.market
        self.cov, self.upper = market.cov, instance.upper
        self.scale = risk_scale(self.cov.diagonal())
        polytope = portfolio_polytope(market.mean, instance.target_return, self.upper)
        self.rows: fb.Array = polytope.A
        self._lp = Highs(polytope, np.inf)
        self.x = self.best_vertex(_betas(market)) if start is None else _checked(instance, start)
        self.recompute_gradient()
        self.iterations = 0
        self._last_recorded = self.stopwatch.elapsed
        self._trace = [(self._last_recorded, self.variance)]
        self._details: dict[str, Any] = {
            "start_objective": self.variance,
            "equal_weight_objective": float(self.cov.mean()),
            "stages": {},
        }

    @property
    def variance(self) -> float:
        """The variance of the current point, in the market's units."""
        return float(self.x @ self.gradient) * self.scale

    def best_vertex(self, costs: fb.Array) -> fb.Array:
        """Return the feasible portfolio of least linear cost, which solves (13) and (14)."""
        self._lp.set_costs(costs)
        return np.clip(self._lp.solve().x, 0.0, self.upper)

    def cov_times(self, vector: fb.Array) -> fb.Array:
        """Return Σ·vector / scale, reading only the rows of Σ that a sparse vector touches."""
        used = np.flatnonzero(vector)
        rows = slice(None) if 4 * len(used) > len(vector) else used
        product: fb.Array = vector[rows] @ self.cov[rows] / self.scale
        return product

    def recompute_gradient(self) -> None:
        """Compute the gradient anew, which clears the round-off that its updates have gathered."""
        self.gradient = self.cov_times(self.x)

    def record(self, stage: str) -> None:
        """Count an iteration, and keep its time and objective for the paper's Figures 2 to 4."""
        self.iterations += 1
        now, empty = self.stopwatch.elapsed, {"iterations": 0, "seconds": 0.0, "objectives": []}
        log = self._details["stages"].setdefault(stage, empty)
        log["seconds"] += now - self._last_recorded
        self._last_recorded = now
        log["iterations"] = count = log["iterations"] + 1
        if count <= MAX_RECORDED or count % 10 ** (len(str(count)) - 2) == 0:
            variance = self.variance
            log["objectives"].append((self.iterations, variance))
            if variance < self._trace[-1][1]:
                self._trace.append((now, variance))

    def result(self, optimal: bool) -> fb.Result:
        """Return the current point as an answer, with the record of the run."""
        self.recompute_gradient()
        if self.variance < self._trace[-1][1]:
            self._trace.append((self.stopwatch.elapsed, self.variance))
        status = "optimal" if optimal else "feasible"
        return fb.Result(self.x, status, self.iterations, trace=self._trace, details=self._details)


def _checked(instance: fb.MeanVariance, start: Any) -> fb.Array:
    weights, constraints = fb.Result(start).weights, instance.constraints
    if weights.shape != instance.shape:
        fault = f"it has the shape {weights.shape}, not {instance.shape}"
    elif row := broken_row(constraints, weights):
        fault = f"it misses the {row}"
    elif not is_portfolio(constraints, weights):
        fault = "a weight is outside its bounds"
    else:
        return np.clip(weights, 0.0, instance.upper)
    raise fb.InputError(f"start must be a feasible portfolio, but {fault}.")


def _betas(market: fb.Market) -> fb.Array:
    """Return the slopes of (9) up to a positive factor, which the LP ignores."""
    if market.index is not None and market.returns is not None:
        covariances = (market.index - market.index.mean()) @ market.returns
    else:
        covariances = market.cov.mean(axis=0)  # with the equal-weighted portfolio
    return np.asarray(covariances / typical(covariances))
