"""Keep the holdings: what any trade must beat."""

import foliobench as fb
from reference_impls.common.feasibility import is_rebalanced
from reference_impls.common.features import TRADING_LIMITS


def _is_feasible(instance: fb.Rebalance) -> str | None:
    if not is_rebalanced(instance, instance.holdings):
        return "needs holdings that meet the limits"
    return None


@fb.method(
    "no-trade",
    solves=fb.Rebalance,
    kind="baseline",
    applies=_is_feasible,
    supports=[*TRADING_LIMITS, "impact"],
)
def solve(instance: fb.Rebalance) -> fb.Result:
    return fb.Result(instance.holdings)
