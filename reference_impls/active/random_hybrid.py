"""The paper's search with its baseline for step 1: 60 assets drawn at random.

Departures: those of gan-hybrid. The count is the middle of the allowed range, which is the paper's
60 for its limits, and it includes the assets that constraint (5) forces in.

The variant random-hybrid-retry has gan-hybrid-retry's second bisection, so that the two compare
step 1 alone.
"""

import numpy as np

import foliobench as fb
from reference_impls import citations
from reference_impls.active._hybrid import search
from reference_impls.active._mandate import Mandate


@fb.method(
    "random-hybrid",
    solves=fb.Active,
    kind="paper",
    roles=["control"],
    citation=citations.INFORMS_ENTRY,
    needs=["clarabel"],
    variants={"random-hybrid-retry": {"retry": True}},
    tiny={"exchanges": 3, "rounds": 3, "cores": 1},
)
def solve(
    instance: fb.Active,
    seed: int,
    time_limit: float,
    cores: int,
    searches: int = 4,
    exchanges: int = 100,
    rounds: int | None = None,
    retry: bool = False,
) -> fb.Result:
    return search(instance, _propose, seed, time_limit, cores, searches, exchanges, rounds, retry)


def _propose(mandate: Mandate, seed: int, best: float, deadline: float) -> fb.Indices:
    count = (mandate.fewest + mandate.instance.max_assets + 1) // 2
    others = np.random.default_rng(seed).permutation(
        np.flatnonzero(mandate.eligible & ~mandate.forced)
    )
    return others[: max(count - int(mandate.forced.sum()), 0)]
