"""Branch and bound with the count relaxed, started from a short swap search.

It branches on the largest undecided weight: count it, or exclude it. Each node starts warm, and the
last place of a support is filled from closed-form bounds. When time runs out it returns the bound
that it has proven.
"""

import foliobench as fb
from reference_impls import warm_ups
from reference_impls.cardinality.swap_search import search
from reference_impls.features import MANDATES
from reference_impls.moments import needs_covariance
from reference_impls.progress import GAP, Progress
from reference_impls.supports import mandates
from reference_impls.supports.limits import limits_of
from reference_impls.supports.tree import Tree


@fb.method(
    "branch-and-bound",
    solves=fb.Cardinality,
    needs=["numba"],
    applies=needs_covariance,
    roles=["prover"],
    supports=MANDATES,
    warm_ups=warm_ups.cardinality,
)
def solve(instance: fb.Cardinality, time_limit: float, patience: int = 10) -> fb.Result:
    progress = Progress(time_limit)
    # Round-off apart, nothing lies below a variance of zero.
    slack = 1e-14 * float(instance.market.cov.diagonal().mean())
    if instance.requires:
        mandate = mandates.Mandate(instance)  # its kicks are small, so it gets more of them
        if mandates.search(mandate, progress, 0, 10 * patience):
            return progress.result(True, progress.value)
        tree = mandate.tree(progress.value, GAP, slack)
    else:
        limits = limits_of(instance)
        if search(limits, progress, 0, patience):
            return progress.result(True, progress.value)
        tree = Tree(limits, limits.max_assets, progress.value, GAP, slack)
    for variance, weights in tree.improvements(progress, progress.left):
        progress.offer(variance, weights)
    return progress.result(tree.proven, tree.bound)
