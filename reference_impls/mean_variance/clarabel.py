"""Clarabel's interior-point method, called directly on the scaled dense model."""

import foliobench as fb
from reference_impls import citations
from reference_impls.backends import clarabel_qp
from reference_impls.backends.model import mean_variance_model
from reference_impls.moments import needs_covariance


@fb.method(
    "clarabel",
    solves=fb.MeanVariance,
    kind="peer",
    citation=citations.CLARABEL,
    applies=needs_covariance,
    roles=["general-solver"],
)
def solve(instance: fb.MeanVariance, time_limit: float) -> fb.Result:
    return clarabel_qp.solve(mean_variance_model(instance), time_limit).result()
