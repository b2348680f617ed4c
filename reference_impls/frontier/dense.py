"""The paper's baseline: one QP for each λ with the whole Σ, each started from the last.

Departure: the active-set solver of HiGHS takes Gurobi's place, here and in every reduction.
"""

import time

import foliobench as fb
from reference_impls import citations
from reference_impls.frontier._sweep import sweep
from reference_impls.moments import needs_covariance


@fb.method(
    "dense",
    solves=fb.Frontier,
    kind="paper",
    citation=citations.BUHLER_BENSON,
    applies=needs_covariance,
    roles=["general-solver", "control"],
)
def solve(instance: fb.Frontier, time_limit: float) -> fb.Result:
    market, deadline = instance.market, time.perf_counter() + time_limit
    return sweep(
        market.cov, market.mean, instance.upper, instance.risk_aversions, deadline
    ).result()
