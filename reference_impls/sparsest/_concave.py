"""The concave approach of the paper: surrogates, Frank–Wolfe steps and random starts."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

import foliobench as fb
from reference_impls.backends.clarabel_qp import solve_conic
from reference_impls.backends.model import portfolio_polytope
from reference_impls.moments import triangular_factor
from reference_impls.supports.limits import fewest_largest, offer_count, risk_limit, start_sparsest

EPSILON = 1e-6  # of (24)
STEEPNESS = 50.0  # of (5); the paper gives none, and this one bends within typical weights
ZERO = 1e-8  # an interior-point answer has no exact zeros
STATIONARY = 1e-6
MOST_STEPS = 100


class Surrogate(NamedTuple):
    value: Callable[[fb.Array], float]
    gradient: Callable[[fb.Array], fb.Array]


SURROGATES = {
    "log": Surrogate(lambda x: float(np.log(EPSILON + x).sum()), lambda x: 1 / (EPSILON + x)),
    "exp": Surrogate(
        lambda x: float(-np.expm1(-STEEPNESS * x).sum()),
        lambda x: STEEPNESS * np.exp(-STEEPNESS * x),
    ),
}


class Concave:
    """Problem (23), with the best portfolio that any local search has led to."""

    def __init__(self, instance: fb.Sparsest, surrogate: str, time_limit: float) -> None:
        if surrogate not in SURROGATES:
            raise fb.InputError(f"surrogate must be 'log' or 'exp', not {surrogate!r}.")
        self.surrogate = SURROGATES[surrogate]
        self.limits, self.progress = start_sparsest(instance, time_limit)
        assert self.progress.weights is not None
        self.markowitz, self._limit = self.progress.weights, risk_limit(instance)
        self._polytope = portfolio_polytope(
            instance.market.mean, instance.target_return, instance.upper
        )
        self.searches = 0

    def local_search(self, x: fb.Array, reduced: bool = True) -> tuple[float, fb.Array]:
        """The surrogate and the point where the steps from x end; infinity if none was taken."""
        self.searches += 1
        points = list(self.steps(x, reduced))
        if not points:
            return np.inf, x
        # Solving again on the support makes the answer truly sparse and truly feasible.
        x, count = points[-1], max(1, int((points[-1] > EPSILON).sum()))
        if (found := fewest_largest(self.limits, x, count, self._limit)) is not None:
            offer_count(self.progress, found)
        return self.surrogate.value(x), x

    def steps(self, x: fb.Array, reduced: bool) -> Iterator[fb.Array]:
        """FW1 (20), or FW1-RD (22). A start may be infeasible, so the first step is a must."""
        for k in range(MOST_STEPS):
            costs = self.surrogate.gradient(x)
            assets = np.flatnonzero(x) if reduced and k else None
            try:
                vertex = self._cheapest(costs, assets)
            except fb.NoSolutionError:  # out of time, or a feasible set with no interior
                return
            if k and costs @ (x - vertex) <= STATIONARY * (costs @ x):
                return
            yield (x := vertex)

    def random_start(self, random: np.random.Generator) -> fb.Array:
        """Uniform on the simplex, then onto the return plane, then toward Markowitz's portfolio."""
        x = random.dirichlet(np.ones(len(self.markowitz)))
        for excess in self._polytope.A[1:]:
            surplus = excess @ x
            extreme = excess.argmin() if surplus > 0 else excess.argmax()
            share = min(1.0, float(surplus / (surplus - excess[extreme] or 1.0)))
            x *= 1 - share
            x[extreme] += share
        away = x - self.markowitz
        pulled = self.limits.cov @ away
        a, b = away @ pulled, max(0.0, float(self.markowitz @ pulled))
        room = max(0.0, self._limit - self.limits.variance(self.markowitz))
        step = 1.0 if a + 2 * b <= room else room / (b + np.sqrt(b * b + a * room) or 1.0)
        return np.asarray(self.markowitz + step * away)

    def _cheapest(self, costs: fb.Array, assets: fb.Indices | None) -> fb.Array:
        """A linear objective over S, or over its face on these assets."""
        if not self.progress.left:
            raise fb.NoSolutionError("Time ran out.")
        self.progress.iterations += 1
        chosen = slice(None) if assets is None else assets
        matrix, sides, cones = self._whole_set if assets is None else self._cones(assets)
        own, vertex = costs[chosen], np.zeros(len(costs))
        # The costs span six orders, and those of the assets held must keep their digits.
        scaled = own / max(own.min(), 1e-6 * own.max())
        empty = sparse.csc_matrix((len(own), len(own)))
        vertex[chosen] = solve_conic(empty, scaled, matrix, sides, cones, self.progress.left).x
        vertex[vertex < ZERO] = 0.0
        return vertex

    @cached_property
    def _whole_set(self) -> tuple[Any, fb.Array, list[Any]]:
        return self._cones(np.arange(len(self.markowitz)))

    def _cones(self, assets: fb.Indices) -> tuple[Any, fb.Array, list[Any]]:
        n, rows = len(assets), self._polytope.A[:, assets]
        factor = triangular_factor(self.limits.cov[assets[:, None], assets] / self._limit)
        matrix = sparse.vstack(
            [sparse.csr_matrix(np.vstack([rows, np.zeros(n), factor])), -sparse.identity(n)], "csc"
        )
        sides = np.concatenate([self._polytope.row_upper, [1.0], np.zeros(len(factor) + n)])
        cones = [
            clarabel.ZeroConeT(len(rows)),
            clarabel.SecondOrderConeT(len(factor) + 1),
            clarabel.NonnegativeConeT(n),
        ]
        return matrix, sides, cones

    def result(self) -> fb.Result:
        return self.progress.result(local_searches=self.searches)
