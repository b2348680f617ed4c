"""A primal active-set method that never touches more of Σ than the rows of the assets held.

It updates a Cholesky factor of the free assets alone, and prices a small working set between
passes over the whole market. It reads Σ where that is at hand, and the centred returns otherwise.
"""

import foliobench as fb
from reference_impls.features import MANDATES
from reference_impls.kernels.active_set import INFEASIBLE, OPTIMAL, least_variance, solver
from reference_impls.kernels.entry import kernel_form
from reference_impls.moments import cheapest_form


@fb.method("active-set", solves=fb.MeanVariance, needs=["numba"], supports=MANDATES)
def solve(instance: fb.MeanVariance) -> fb.Result:
    matrix, factored = cheapest_form(instance.market)
    mean, target, upper = kernel_form(instance.constraints)
    weights, status, iterations = least_variance(matrix, factored, mean, target, upper, solver())
    if status == INFEASIBLE:
        raise fb.NoSolutionError("The target is out of reach by round-off.")
    return fb.Result(weights, "optimal" if status == OPTIMAL else "feasible", iterations)
