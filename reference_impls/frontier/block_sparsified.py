"""Sparsification that completes each connected component of the thresholded graph alone.

The blocks are principal submatrices of Σ, so the whole is still positive semidefinite, and it keeps
more zeros than one block does. A variant uses the τ of the `sparsified` variant of its number.
The QP solver is that of the paper's methods, up to 1,000 assets.
"""

import foliobench as fb
from reference_impls.common.moments import needs_covariance
from reference_impls.frontier import _completion
from reference_impls.search.sweep import sweep


@fb.method(
    "block-sparsified",
    solves=fb.Frontier,
    needs=["numba"],
    applies=needs_covariance,
    variants={f"block-sparsified-{level}": {"sparsity": level / 100} for level in (50, 90)},
)
def solve(
    instance: fb.Frontier,
    time_limit: float,
    threshold: float = _completion.STRONG,
    sparsity: float | None = None,
) -> fb.Result:
    """Solve with correlations up to `threshold` set to zero, outside the blocks.

    If `sparsity` is given, the threshold is that at which one block leaves this share of zeros.
    """
    completion = _completion.components
    return _completion.solve_sparsified(
        instance, completion, threshold, sparsity, time_limit, sweep
    )
