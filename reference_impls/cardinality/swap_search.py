"""A local search that starts from the Markowitz support and swaps one asset at a time.

Rank-one updates bound every swap at once, and only those that could gain are solved. Random kicks
leave local optima, and at small K so do swaps of pairs. The search runs on the assets of the least
reduced cost, and is checked against the whole market at the end. Under limits no closed
form bounds a swap, so a short branch and bound makes each one.
"""

import foliobench as fb
from reference_impls import warm_ups
from reference_impls.features import MANDATES
from reference_impls.moments import needs_covariance
from reference_impls.progress import Progress
from reference_impls.supports import mandates
from reference_impls.supports.limits import Limits, limits_of
from reference_impls.supports.swaps import Swaps
from reference_impls.supports.tree import Tree


@fb.method(
    "swap-search",
    solves=fb.Cardinality,
    needs=["numba"],
    applies=needs_covariance,
    supports=MANDATES,
    warm_ups=warm_ups.cardinality,
)
def solve(instance: fb.Cardinality, seed: int, time_limit: float, patience: int = 300) -> fb.Result:
    progress = Progress(time_limit)
    if instance.requires:
        return progress.result(
            mandates.search(mandates.Mandate(instance), progress, seed, patience)
        )
    return progress.result(search(limits_of(instance), progress, seed, patience))


def search(limits: Limits, progress: Progress, seed: int, patience: int) -> bool:
    """True if the Markowitz portfolio is within the limits, and so optimal."""
    weights = limits.markowitz()
    relaxed, held = limits.variance(weights), weights[weights > 0]
    if len(held) <= limits.max_assets and held.min() >= limits.min_weight:
        progress.offer(relaxed, weights)
        return True
    swaps = Swaps(limits, weights, progress, seed, patience)
    swaps.search(weights, limits.max_assets, relaxed, progress.offer)
    if progress.weights is None:
        # Tight limits can leave few feasible supports. The tree finds one, or shows there is none.
        tree = Tree(limits, limits.max_assets, float("inf"))
        for variance, found in tree.improvements(progress, progress.left):
            progress.offer(variance, found)
            swaps = Swaps(limits, found, progress, seed, patience)
            swaps.search(found, limits.max_assets, relaxed, progress.offer)
            return False
        if tree.proven:
            raise fb.InfeasibleError(
                f"No portfolio of at most {limits.max_assets} assets, each of weight "
                f"{limits.min_weight:g} or more, meets the target and the caps. Without those two "
                f"limits {len(held)} assets do: allow more assets or a lower minimum weight."
            )
    return False
