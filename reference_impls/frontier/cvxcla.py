"""The critical line algorithm of cvxcla, on scaled data. Each λ is read off its turning points.

It gets its fastest backend: the returns where the history is short, else the incremental.
"""

import numpy as np

import foliobench as fb
from reference_impls import citations
from reference_impls.frontier._corners import read_off, units
from reference_impls.moments import needs_covariance


@fb.method(
    "cvxcla",
    solves=fb.Frontier,
    kind="peer",
    citation=citations.CVXCLA,
    needs=["cvxcla"],
    extra="peers",
    applies=needs_covariance,
)
def solve(instance: fb.Frontier) -> fb.Result:
    import cvxcla

    market, n = instance.market, len(instance.upper)
    mean_unit, risk_unit = units(market)
    if market.returns is not None and 2 * len(market.returns) < n:
        cov = cvxcla.GramCovariance(market.returns / np.sqrt(risk_unit))
    else:
        cov = cvxcla.IncrementalDenseCovariance(market.cov / risk_unit)
    try:
        path = cvxcla.CLA(
            market.mean / mean_unit, cov, np.zeros(n), instance.upper, np.ones((1, n)), np.ones(1)
        ).turning_points
    except cvxcla.CLAError as error:
        raise fb.NoSolutionError(f"cvxcla failed: {error}") from None
    corners = np.array([point.weights for point in path])
    return read_off(instance, [point.lamb for point in path], corners)
