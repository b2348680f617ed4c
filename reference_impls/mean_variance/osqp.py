"""OSQP's operator splitting, with polishing, called directly on the scaled dense model."""

import foliobench as fb
from reference_impls import citations
from reference_impls.backends import osqp_qp
from reference_impls.backends.model import mean_variance_model
from reference_impls.moments import needs_covariance


@fb.method(
    "osqp",
    solves=fb.MeanVariance,
    kind="peer",
    citation=citations.OSQP,
    needs=["osqp"],
    extra="peers",
    applies=needs_covariance,
    roles=["general-solver"],
)
def solve(instance: fb.MeanVariance, time_limit: float) -> fb.Result:
    return osqp_qp.solve(mean_variance_model(instance), time_limit).result()
