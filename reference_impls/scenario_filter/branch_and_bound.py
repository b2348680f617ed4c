"""Branch and bound over rows kept and dropped, started from `greedy`.

The least sum of squares over the rows kept so far bounds every completion. The return enters that
bound only through each asset's best possible completion. When time runs out it returns the bound
that it has proven.
"""

import numpy as np

import foliobench as fb
from reference_impls.kernels.scenario_tree import BEST, BOUND, NODES, advance, new_tree
from reference_impls.progress import Progress
from reference_impls.scenario_filter.greedy import offer, search

GAP = 5e-7  # half the gap at which an instance counts as solved
WORK_A_CALL = 10**7  # nodes × cells of the history, between looks at the clock


@fb.method("branch-and-bound", solves=fb.ScenarioFilter, needs=["numba"], roles=["prover"])
def solve(instance: fb.ScenarioFilter, time_limit: float) -> fb.Result:
    progress = Progress(time_limit)
    rows = search(instance, progress)
    count = len(rows.kept) - instance.drop
    # Round-off apart, nothing lies below a variance of zero.
    slack = 1e-14 * count * float(np.var(rows.series))
    tree = new_tree(rows, instance.drop, progress.value * count, 1 - GAP, slack)
    spent = instance.drop <= 1  # greedy has tried every choice
    while not spent and progress.left:
        before = tree.values[BEST]
        spent = advance(tree, WORK_A_CALL // rows.series.size + 1) or tree.values[BEST] <= slack
        if tree.values[BEST] < before:
            offer(progress, tree.values[BEST], tree.best, tree.best_kept)
    progress.iterations, proven = tree.counts[NODES], spent and not rows.counts[1]
    if proven and progress.weights is None:
        raise fb.InfeasibleError(
            f"No choice of {instance.drop} rows lets a portfolio return exactly "
            f"{instance.min_return:.12g}. Ask for at least that return instead."
        )
    bound = progress.value * (1 - GAP) if proven else tree.values[BOUND] / count
    return progress.result(proven, bound)
