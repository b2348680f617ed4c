"""Depth-first branch and bound with the count relaxed, in plain NumPy round DAQP.

It branches on the largest undecided weight, and first counts that asset as held. Each node is a
working-set QP that starts from its parent. When time runs out it returns the bound that it has
proven.
"""

import foliobench as fb
from reference_impls import citations, warm_ups
from reference_impls.backends.covariance_blocks import covariance_of
from reference_impls.backends.portfolio_constraints import ROUND_OFF, scaled
from reference_impls.backends.support_search import SupportSearch
from reference_impls.backends.working_set import WorkingSet
from reference_impls.features import MANDATES
from reference_impls.progress import GAP, Progress


@fb.method(
    "textbook-search",
    solves=fb.Cardinality,
    kind="peer",
    citation=citations.TEXTBOOK_SEARCH,
    needs=["daqp"],
    extra="peers",
    roles=["prover"],
    supports=MANDATES,
    warm_ups=warm_ups.cardinality,
)
def solve(instance: fb.Cardinality, time_limit: float) -> fb.Result:
    """Return a proven optimum, or the best portfolio and bound within the time limit."""
    progress = Progress(time_limit)
    market, min_weight, max_assets = instance.market, instance.min_weight, instance.max_assets
    if min_weight * max_assets > 1:
        max_assets = int((1 + ROUND_OFF) / min_weight)
    upper = instance.upper * (instance.upper >= min_weight)
    constraints = scaled(instance.constraints, upper)
    solver, floor = WorkingSet(covariance_of(market), progress), instance.gap_floor

    search = SupportSearch(solver, constraints, solver.solve(constraints), max_assets, min_weight)
    for variance, weights in search.portfolios(progress):
        progress.offer(max(variance, 0.0), weights)
        search.cutoff = variance - GAP * max(variance, floor)
    progress.iterations, bound = search.nodes, search.bound
    if progress.weights is None and bound == float("inf"):
        raise fb.InfeasibleError(
            f"No portfolio of at most {instance.max_assets} assets meets the target return, "
            "the caps and the minimum weight together."
        )
    return progress.result(bound >= search.cutoff, bound)
