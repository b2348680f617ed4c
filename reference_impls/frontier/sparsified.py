"""Sparsification by correlation, Algorithm 1, solved as a sparse QP.

Correlations up to τ become zero; then the assets that keep any link get their whole block back. τ
is 0.8, or the least that gives a stated share of zeros, as in the variants.

Departure: an asset stays in the block exactly when its strongest link exceeds τ, so one sort
replaces the loop over all thresholds.
"""

from typing import Any

import numpy as np

import foliobench as fb
from reference_impls import citations
from reference_impls.frontier import _completion
from reference_impls.moments import needs_covariance

LARGEST_STUDY = 600


def by_threshold(instance: fb.Frontier) -> dict[str, Any]:
    """Sparsity and smallest eigenvalue against τ: the paper's Figure 5."""
    cov = instance.market.cov
    if len(cov) > LARGEST_STUDY:
        return {}
    strengths = _completion.links(cov)
    correlation = np.sign(cov) * strengths + np.eye(len(cov))
    curves: dict[str, list[dict[str, float]]] = {}
    for threshold in np.linspace(0, 1, 21):
        block = _completion.one_block(strengths, threshold)
        blocks = _completion.components(strengths, threshold)
        for name, kept in (
            ("thresholding alone", (strengths > threshold) | np.eye(len(cov), dtype=bool)),
            ("sparsified", block[:, None] == block),
            ("block-sparsified", blocks[:, None] == blocks),
        ):
            least = np.linalg.eigvalsh(correlation * kept)[0]
            point = {"threshold": threshold, "sparsity": 1 - kept.mean(), "least_eigenvalue": least}
            curves.setdefault(name, []).append(point)
    return {"by_threshold": curves}


@fb.method(
    "sparsified",
    solves=fb.Frontier,
    kind="paper",
    citation=citations.BUHLER_BENSON,
    applies=needs_covariance,
    variants={f"sparsified-{level}": {"sparsity": level / 100} for level in _completion.LEVELS},
    study=by_threshold,
)
def solve(
    instance: fb.Frontier,
    time_limit: float,
    threshold: float = _completion.STRONG,
    sparsity: float | None = None,
) -> fb.Result:
    completion = _completion.one_block
    return _completion.solve_sparsified(instance, completion, threshold, sparsity, time_limit)
