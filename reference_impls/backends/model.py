"""The one form in which a convex QP reaches a general solver."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import foliobench as fb
from reference_impls.moments import typical

# What every solver is asked for, on the scaled model: a digit inside the checker's tolerances.
ACCURACY = 1e-9


@dataclass(frozen=True)
class Model:
    """Minimise ½x'Px + q'x with row_lower ≤ Ax ≤ row_upper and lower ≤ x ≤ upper.

    P is symmetric, or None for an LP. P and A may be dense or sparse.
    """

    P: Any
    q: fb.Array
    A: Any
    row_lower: fb.Array
    row_upper: fb.Array
    lower: fb.Array
    upper: fb.Array

    def triangle(self) -> Any:
        """The upper triangle of P, by column."""
        n = len(self.q)
        if self.P is None:
            return sparse.csc_matrix((n, n))
        if sparse.issparse(self.P):
            return sparse.csc_matrix(sparse.triu(self.P))
        # Built by hand: SciPy's general conversion would cost the solver more than some solves.
        below = np.tri(n, dtype=bool)
        rows = np.broadcast_to(np.arange(n, dtype=np.int32), (n, n))[below]
        starts = np.cumsum(np.arange(n + 1), dtype=np.int32)
        return sparse.csc_matrix((self.P[below], rows, starts), shape=(n, n))

    def bounds_as_rows(self) -> tuple[Any, fb.Array, fb.Array]:
        """A and its limits, with a row for each bounded variable."""
        bounded = np.isfinite(self.lower) | np.isfinite(self.upper)
        identity = sparse.identity(len(self.q), format="csr")[bounded]
        return (
            sparse.vstack([sparse.csr_matrix(self.A), identity], format="csr"),
            np.concatenate([self.row_lower, self.lower[bounded]]),
            np.concatenate([self.row_upper, self.upper[bounded]]),
        )


class Solution(NamedTuple):
    x: fb.Array
    iterations: int
    optimal: bool

    def result(self, assets: int | None = None) -> fb.Result:
        """The answer whose weights are the first `assets` variables."""
        return fb.Result(
            self.x[:assets], "optimal" if self.optimal else "feasible", self.iterations
        )


def portfolio_polytope(mean: fb.Array, target: float | None, upper: fb.Array) -> Model:
    """The constraints on the weights, scaled to order 1, with no objective yet."""
    n = len(mean)
    rows, limits = [np.ones(n)], [1.0]
    if target is not None:
        excess = mean - target
        if np.abs(excess).max() > 1e-12 * abs(target):  # equal means would repeat the budget
            rows.append(excess / np.abs(excess).mean())
            limits.append(0.0)
    caps = np.where(upper < 1, upper, np.inf)  # the budget implies a cap of 1
    sides = np.array(limits)
    return Model(None, np.zeros(n), np.array(rows), sides, sides, np.zeros(n), caps)


def risk_scale(variances: fb.Array) -> float:
    """What to divide Σ by: a diversified portfolio has about a tenth of an asset's variance."""
    return typical(variances) / 10


def mean_variance_model(instance: fb.MeanVariance) -> Model:
    cov = instance.market.cov
    polytope = portfolio_polytope(instance.market.mean, instance.target_return, instance.upper)
    return replace(polytope, P=cov / risk_scale(cov.diagonal()))
