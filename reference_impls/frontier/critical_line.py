"""Markowitz's critical line method: the parametric QP that Buhler and Benson leave as future work.

It follows the frontier from corner to corner on an updated Cholesky factor, for O(nk) each, and
reads every λ off its segment exactly. `details["corners"]` is a sparse matrix of all the corner
portfolios, from the greatest return to the least variance.
"""

import numpy as np
from scipy import sparse

import foliobench as fb
from reference_impls.kernels.active_set import solver
from reference_impls.kernels.critical_line import trace_path
from reference_impls.kernels.entry import kernel_form
from reference_impls.moments import cheapest_form


@fb.method("critical-line", solves=fb.Frontier, needs=["numba"])
def solve(instance: fb.Frontier) -> fb.Result:
    market, upper = instance.market, kernel_form(instance.constraints, with_return=False)[2]
    matrix, factored = cheapest_form(market)
    order = instance.risk_aversions.argsort()
    with np.errstate(divide="ignore", over="ignore"):  # t = 1/2λ, and each may be zero
        wanted = 0.5 / abs(instance.risk_aversions)
        weights, ends, rows, finished = trace_path(
            matrix, factored, market.mean, upper, wanted, order, solver()
        )
        aversions = 0.5 / ends
    if not finished:
        raise fb.NoSolutionError(f"Round-off stopped the path after {len(ends)} corners.")
    details = {
        "corners": sparse.csr_array(rows, (len(ends), len(upper))),
        "corner_risk_aversions": aversions,
        "ever_held": np.bincount(rows[1]).nonzero()[0],
    }
    weights.setflags(write=False)  # so that the result need not copy them
    return fb.Result(weights, "optimal", len(ends), details=details)
