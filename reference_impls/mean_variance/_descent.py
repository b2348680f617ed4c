"""What the descent methods of Kawadai and Konno share: the beta start, and the record of a run."""

import time
from typing import Any

import numpy as np

import foliobench as fb
from reference_impls.backends.highs_qp import Highs
from reference_impls.backends.model import portfolio_polytope, risk_scale
from reference_impls.moments import typical

MOST_RECORDED = 500  # iterations of one stage; later ones are thinned out


class Descent:
    """The current point, which starts as the solution of the beta LP (13).

    `gradient` is Σx / scale, half the gradient of the scaled variance.
    """

    def __init__(self, instance: fb.MeanVariance, time_limit: float) -> None:
        self._started, self._time_limit = time.perf_counter(), time_limit
        market = instance.market
        self.cov, self.upper = market.cov, instance.upper
        self.scale = risk_scale(self.cov.diagonal())
        polytope = portfolio_polytope(market.mean, instance.target_return, self.upper)
        self.rows: fb.Array = polytope.A
        self._lp = Highs(polytope, np.inf)
        self.x = self.best_vertex(_betas(market))
        self.refresh()
        self.iterations = 0
        self._trace = [(self._elapsed, self.variance)]
        self._details: dict[str, Any] = {
            "start_objective": self.variance,
            "equal_weight_objective": float(self.cov.mean()),
            "stages": {},
        }

    @property
    def _elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def has_time(self) -> bool:
        return self._elapsed < self._time_limit

    @property
    def variance(self) -> float:
        return float(self.x @ self.gradient) * self.scale

    def best_vertex(self, costs: fb.Array) -> fb.Array:
        self._lp.set_costs(costs)
        return np.clip(self._lp.solve().x, 0.0, self.upper)

    def times(self, vector: fb.Array) -> fb.Array:
        """Σ·vector / scale, from the rows that the vector touches."""
        used = np.flatnonzero(vector)
        rows = slice(None) if 4 * len(used) > len(vector) else used
        product: fb.Array = vector[rows] @ self.cov[rows] / self.scale
        return product

    def refresh(self) -> None:
        self.gradient = self.times(self.x)

    def record(self, stage: str) -> None:
        """Count an iteration, and keep its objective for the paper's Figures 2 to 4."""
        self.iterations += 1
        log = self._details["stages"].setdefault(stage, {"iterations": 0, "objectives": []})
        log["iterations"] = count = log["iterations"] + 1
        if count <= MOST_RECORDED or count % 10 ** (len(str(count)) - 2) == 0:
            variance = self.variance
            log["objectives"].append((self.iterations, variance))
            if variance < self._trace[-1][1]:
                self._trace.append((self._elapsed, variance))

    def result(self, optimal: bool) -> fb.Result:
        self.refresh()
        if self.variance < self._trace[-1][1]:
            self._trace.append((self._elapsed, self.variance))
        status = "optimal" if optimal else "feasible"
        return fb.Result(self.x, status, self.iterations, trace=self._trace, details=self._details)


def _betas(market: fb.Market) -> fb.Array:
    """The slopes of (9) up to a positive factor, which the LP ignores."""
    if market.index is not None and market.returns is not None:
        covariances = (market.index - market.index.mean()) @ market.returns
    else:
        covariances = market.cov.mean(axis=0)  # with the equal-weighted portfolio
    return np.asarray(covariances / typical(covariances))
