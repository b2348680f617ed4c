"""Depth-first branch and bound for one asset fewer than the best known, in plain NumPy round DAQP.

It is the search of the cardinality track, pruned at the risk limit. Each portfolio that it finds
lowers the count for the rest of the same tree. If that takes too long, the last of the time goes to
ruling out small counts, which gives the bound.
"""

import time

import numpy as np

import foliobench as fb
from reference_impls import citations
from reference_impls.backends.covariance_blocks import covariance_of
from reference_impls.backends.portfolio_constraints import long_only
from reference_impls.backends.support_search import SupportSearch
from reference_impls.backends.working_set import WorkingSet
from reference_impls.progress import Progress

BOUND_SHARE = 0.15  # of the time limit
GAP = 1e-9  # of the first QP, which must settle a limit at the least variance itself


@fb.method(
    "textbook-search",
    solves=fb.Sparsest,
    kind="peer",
    citation=citations.TEXTBOOK_SEARCH,
    needs=["daqp"],
    extra="peers",
    roles=["prover"],
)
def solve(instance: fb.Sparsest, time_limit: float) -> fb.Result:
    """Return a proven optimum, or the best portfolio and bound within the time limit."""
    progress, deadline = Progress(time_limit), time.perf_counter() + time_limit
    market, limit = instance.market, instance.variance_limit
    # A portfolio must pass the checker's limit despite round-off. A proof is held to all of it.
    cutoff = limit - 0.01 * (limit - instance.max_variance)
    constraints = long_only(market.mean, instance.target_return, instance.upper)
    solver = WorkingSet(covariance_of(market), deadline)
    root = solver.solve(constraints, gap=GAP)
    if root.bound > limit:
        raise fb.InfeasibleError(
            f"No portfolio with this return has a variance of {instance.max_variance:.10g}. "
            f"The reachable range starts at {root.value:.10g}."
        )
    if root.start is None or root.value > cutoff:
        return progress.result()
    progress.offer(int(np.count_nonzero(root.start.weights)), root.start.weights)

    def ruled_out(max_assets: int, until: float) -> int:
        """Search for so many assets or fewer. Return the count that is proven too small, or 0."""
        search = SupportSearch(solver, constraints, root, max_assets, cutoff=cutoff)
        for _, weights in search.portfolios(until):
            progress.offer(int(np.count_nonzero(weights)), weights)
            search.max_assets = int(progress.value) - 1
        progress.iterations += search.nodes
        return search.max_assets if search.bound > limit else 0

    bound = 1
    if bound < progress.value:
        bound += ruled_out(int(progress.value) - 1, deadline - BOUND_SHARE * time_limit)
    while bound < progress.value and ruled_out(bound, deadline) == bound:
        bound += 1
    return progress.result(bound >= progress.value, bound)
